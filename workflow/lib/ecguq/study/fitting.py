"""What a study must have for its beat to be fitted, by `calibrate` or by `localise`."""

from ecguq.errors import InputError
from ecguq.study.leads import MAPS, leads_by_name
from ecguq.study.sections import StudySettings

MOST_ROOTS = 32


def check_fit(key: str, study: StudySettings) -> None:
    """Refuse a study whose beat cannot be varied. `key` is the section that asks for it."""
    source = study["source"]
    if study["method"] != "modes" or "sites" not in source or "repolarisation" in source:
        raise InputError(
            f"{key}: moves the sites, so use `source.beat` or `source.sites` with no map of "
            "repolarisation, and `method: modes`."
        )
    if any(own.get("velocity") == 0 for own in source.get("regions", {}).values()):
        raise InputError(
            f"{key}: no beat starts in a scar of source.regions, so the search cannot cover it. "
            "Give the scar a tag, and that a tissue with `conductivity`."
        )
    if study["leads"] in MAPS:
        raise InputError(f"{key}: is not for a map. Name fewer leads.")
    if key != "calibrate":
        return
    if "measured" not in study:
        raise InputError("calibrate: has no beat to fit. Add the section `measured`.")
    if "ensemble" in source:
        raise InputError("calibrate: starts from one beat, not from an ensemble. Use source.beat.")
    leads = list(leads_by_name(study["leads"], []))
    if (name := str(study["calibrate"].get("check_lead", leads[0]))) not in leads:
        raise InputError(
            f"calibrate.check_lead: the study has no lead '{name}'. Name one of {', '.join(leads)}."
        )
    if len(source["sites"]) > MOST_ROOTS:
        raise InputError(
            f"calibrate: source.sites has {len(source['sites'])} sites, and a fit takes "
            f"{MOST_ROOTS} at most. Give fewer, with source.endocardial_velocity to join them."
        )
