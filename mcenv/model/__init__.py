"""The paper's section II: outage capacity, the objectives, and what is measured of an allocation."""
