"""Adamu and Adewumi (2012): the weighted number of early and tardy jobs."""
