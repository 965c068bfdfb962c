"""A bound on a makespan with setups from job to job, from paths that seldom repeat a job."""
