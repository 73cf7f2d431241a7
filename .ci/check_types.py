"""What mypy must accept and reject in a user's script. An `ignore` that is not needed fails the check."""

import fitkit

gamma: float = fitkit.fit("baikal", model="transport").parameters["gamma"].value
fitkit.fit("baikal").predict(depth=2, integrate=True)

fitkit.fitt("baikal")  # type: ignore[attr-defined]
fitkit.fit("baikal", modle=3)  # type: ignore[call-arg]
fitkit.fit("baikal", model=3)  # type: ignore[arg-type]
fitkit.fit("baikal").tensoin  # type: ignore[attr-defined]  # noqa: B018
fitkit.fit("baikal").refit(modle="table")  # type: ignore[call-arg]
fitkit.flux_table(dept=2)  # type: ignore[call-arg]
fitkit.crosscheck("baikal", modle="table")  # type: ignore[call-arg]
fitkit.load("zenith.csv", dept=2)  # type: ignore[call-arg]
