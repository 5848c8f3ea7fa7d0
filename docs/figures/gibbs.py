"""Draws the picture of the Gibbs processes, on the synthetic sample forest."""

from __future__ import annotations

from processes import panels

from geopoints import models


def main() -> None:
    panels(
        "gibbs.png",
        {
            "strauss: beta 2/ha, gamma 0.5, r 55 m": models.Strauss("2/ha", 0.5, 55),
            "hard_core: beta 2/ha, r 55 m": models.HardCore("2/ha", 55),
            "strauss: beta 20/ha, gamma 0.1, r 55 m, mcmc": models.Strauss(
                "20/ha", 0.1, 55, method="mcmc"
            ),
            "hard_core: beta 20/ha, r 55 m, mcmc": models.HardCore("20/ha", 55, method="mcmc"),
        },
    )


if __name__ == "__main__":
    main()
