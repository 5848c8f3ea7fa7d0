"""Draws the picture of the Gibbs processes, on the synthetic sample forest."""

from __future__ import annotations

from processes import panels

from geopoints import models


def main() -> None:
    panels(
        "gibbs.png",
        {
            "No repulsion: gamma 1": models.Strauss("0.4/ha", 1, 120),
            "Some repulsion: gamma 0.3, r 120 m": models.Strauss("0.6/ha", 0.3, 120),
            "Hard core: gamma 0, r 120 m": models.HardCore("0.44/ha", 120),
            "Crowded hard core: r 120 m, mcmc": models.HardCore("20/ha", 120, method="mcmc"),
        },
        close=120,
    )


if __name__ == "__main__":
    main()
