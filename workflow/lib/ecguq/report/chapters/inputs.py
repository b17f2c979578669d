"""The uncertain inputs one by one, and the band that they give with the placement."""

from ecguq.ecg.input_spread import CALIBRATION
from ecguq.ecg.numerical_error import ROUNDING
from ecguq.report.budget import moments
from ecguq.report.budget_figure import CAUSES
from ecguq.report.chapter import Chapter
from ecguq.report.style import each, in_figures
from ecguq.report.traces import key, traces
from ecguq.report.words import left_out
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    ecg = moments(chapter["ecg"]).assign(ecg_total_std=chapter["ecg"].ecg_total_std.load())
    figure, part = traces(in_figures(ecg))
    caption = f"The leads {key(part)} The grey band around it adds the uncertain inputs."
    chapter.figure("total_band", figure, caption + left_out(ecg, part))

    whole = max(float(chapter.budget.signal.sum()), ROUNDING**2)
    is_member = chapter["ecg"].input_cause.values == CALIBRATION
    inputs = list(each(chapter.budget.inputs.isel(input=~is_member), "input"))
    caption = (
        "What a rise of one std in each input does to the ECG, over all leads. A shift is along "
        "one of the mesh’s axes, and a turn about one. "
    ) * bool(inputs)
    if is_member.any():
        members = chapter.budget.inputs.isel(input=is_member)
        together = members.sum("input").assign(gain=(members.gain**2).sum() ** 0.5)
        inputs.append(({"input": CAUSES[CALIBRATION]}, together))
        caption += "The beat’s fit is the RMS change from the central beat to each fitted one."
    rows = [
        names
        | {
            "error, %": 100 * (float(own.square.sum()) / whole) ** 0.5,
            "common gain, %": 100 * float(own.gain),
            "shape, %": 100 * (float(own["shape"].sum()) / whole) ** 0.5,
        }
        for names, own in inputs
    ]
    rows.sort(key=lambda row: -row["error, %"])
    chapter.table("inputs", rows, caption.strip())
    return {}
