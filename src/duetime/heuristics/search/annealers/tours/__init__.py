"""The search for a makespan with setups from job to job. A machine's load is an asymmetric tour."""
