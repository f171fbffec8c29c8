"""What both primitives share: `options=` and `from_backend`, as on Aer's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
from qiskit.primitives import PrimitiveJob
from qiskit.providers import BackendV2

from qiskit_z4backend.backend import Z4Backend
from qiskit_z4backend.options import DEFAULTS, checked, for_one_run, limits_of, noise_of
from qiskit_z4backend.primitive_job import StoppableJob, Work
from qiskit_z4backend.reading import Noise
from z4core.runtime import Executor, as_executor


@dataclass
class PrimitiveOptions:
    """Each is a dict of `Z4Backend`'s options. Those for a run come last."""

    backend_options: dict[str, Any] = field(default_factory=dict)
    run_options: dict[str, Any] = field(default_factory=dict)


Options = TypeVar("Options", bound=PrimitiveOptions)


def options_from(given: Any, kind: type[Options]) -> Options:
    if given is None:
        return kind()
    names = [each.name for each in fields(kind)]
    if not isinstance(given, Mapping) or given.keys() - set(names):
        raise TypeError(f"options must be a dict with any of {', '.join(names)}, not {given!r}.")
    options = kind(**given)
    options.backend_options, options.run_options = (
        {**options.backend_options},
        {**options.run_options},
    )
    return options


class Configured:
    """A primitive, whose settings come from a device, its own arguments and its `options`."""

    # For a subclass that does not call the constructor.
    _device: Z4Backend | None = None
    _arguments: Mapping[str, Any] = {}
    _seed: np.random.Generator | int | None = None
    _options = PrimitiveOptions()

    @classmethod
    def from_backend(cls, backend: BackendV2, **options: Any) -> Self:
        """A primitive with a device's gates, and the noise model that Aer builds for it.

        Args:
            backend: The device, real or fake. A `Z4Backend` passes on all of its options.
            **options: Arguments for the constructor. A `noise_model` replaces the device's.

        Returns:
            A primitive that takes circuits which were transpiled for the device.

        Raises:
            TypeError: If `backend` is no `BackendV2`, or an option is unknown.
            ImportError: If Aer is needed for the model, and is not installed.
        """
        primitive = cls(**options)
        if not isinstance(backend, Z4Backend):
            model = primitive._settings()["noise_model"]
            has_own = model is not None or "noise_model" in options
            backend = Z4Backend.from_backend(backend, **({"noise_model": model} if has_own else {}))
        turned_off = {name: x for name, x in options.items() if name in ("noise_model", "twirl")}
        primitive._device, primitive._arguments = backend, {**primitive._arguments, **turned_off}
        return primitive

    def _configure(self, options: PrimitiveOptions, **arguments: Any) -> None:
        noise_of(arguments["noise_model"], arguments["twirl"])
        self._options = options
        self._arguments = {
            name: x for name, x in arguments.items() if x is not None and x is not False
        }
        self._settings()

    def _settings(self) -> dict[str, Any]:
        """They are read at each run, so edits to the options take effect."""
        given = checked(self._options.backend_options | self._options.run_options, DEFAULTS)
        own = {
            name
            for name, value in self._arguments.items()
            if value is not None and value is not False
        }
        if twice := {name for name in own if given.get(name) is not None}:
            raise TypeError(f"{min(twice)} is given both as an argument and in options.")
        defaults = self._device.options if self._device else DEFAULTS
        return for_one_run(
            {**defaults, **self._arguments}, {k: x for k, x in given.items() if k not in own}
        )

    def _start(
        self, prepare: Callable[[Noise, np.random.Generator, Executor], Work]
    ) -> PrimitiveJob:
        settings = self._settings()
        rng = np.random.default_rng(
            settings["seed_simulator"] if self._seed is None else self._seed
        )
        gates = self._device._device_gates if self._device else None
        noise = noise_of(settings["noise_model"], settings["twirl"], gates)
        with limits_of(settings):
            return StoppableJob(partial(prepare, noise, rng, as_executor(settings["executor"])))
