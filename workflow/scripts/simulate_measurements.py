from ecguq.run.job import Job
from ecguq.anatomy.body import Body
from ecguq.conductor.matrices import Conductor
from ecguq.inference.localise import simulate_measurements

with Job(globals()["snakemake"]) as job:
    body = Body.from_dataset(job.read("anatomy"))
    conductor = Conductor.from_dataset(job.read("conductor"))
    job.write(
        simulate_measurements(body, conductor, job.read("ecg"), job.study["localise"], job.threads)
    )
