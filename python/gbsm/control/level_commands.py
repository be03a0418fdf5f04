"""The commands that set levels: gain, blockage, bypass and noise."""

from dataclasses import dataclass, replace

from gbsm.control.ramped import Ramped
from gbsm.parsing import units
from gbsm.parsing.errors import inside
from gbsm.parsing.readers import Quantity, Section, key
from gbsm.propagation.link import Ends, Link
from gbsm.runtime.command import Target
from gbsm.runtime.steering import Steering
from gbsm.runtime.world import World
from gbsm.scenario import values
from gbsm.scenario.noise import INPUT_POWER, NoiseChange


@dataclass(frozen=True, kw_only=True)
class SetGain(Ramped):
    """A gain on some links, both ways, in place of the scenario's `gain_db`.

    Attributes:
        gain_db: the gain of the links in dB.
    """

    gain_db: float = key(values.DECIBELS)

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        world = steering.world
        _ramp_links(world, target, "gain_db", self.gain_db, time, self.ramp(time))
        set_noise_reference(world, target, self.gain_db)


@dataclass(frozen=True, kw_only=True)
class SetBlockage(Ramped):
    """A loss on the direct path of some links.

    Attributes:
        loss_db: the loss on the line of sight in dB, which is 0 for none.
    """

    loss_db: float = key(Quantity(units.DECIBELS, 0, 200))

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        _ramp_links(steering.world, target, "blockage_db", self.loss_db, time, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetMix(Ramped):
    """A cross-fade between bypass, at 0, and the full channel with its noise, at 1.

    Attributes:
        mix: a number from 0, which is bypass, to 1, which is the full channel.
    """

    mix: float = key(values.SHARE)

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        world = steering.world
        _ramp_links(world, target, "mix", self.mix, time, self.ramp(time))
        for name, mix in self._noise_mixes(world, target).items():
            noise = world.nodes[name].noise
            ramp = noise.mix.towards(mix, time, self.ramp(time))
            world.change_noise(name, replace(noise, mix=ramp))

    def _noise_mixes(self, world: World, target: Target) -> dict[str, float]:
        """In a network, a receiver's noise follows the highest mix among the links that it hears.

        So it has no noise only if all of them are in bypass, however they came to be.
        """
        mixes = dict.fromkeys(target.nodes, self.mix)
        if world.plan.kind == "network":
            for name in {name for pair in target.links for name in pair}:
                links = [world.direction(sender, name).link for sender in world.senders(name)]
                mix = max((link.mix.target for link in links), default=self.mix)
                if name in mixes or mix != world.nodes[name].noise.mix.target:
                    mixes[name] = mix
        return mixes


@dataclass(frozen=True, kw_only=True)
class SetNoise(Ramped):
    """The noise of some receivers. Without `noise` there is none."""

    scope = "receivers"

    noise: NoiseChange | None = key(Section(NoiseChange), None)

    def check(self, world: World, target: Target) -> None:
        if self.noise:
            with inside("noise"):
                for link in world.links_of(target.links):
                    self.noise.check_suits(link.scenario.gain)

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        for name in target.nodes:
            steering.world.set_noise(name, self.noise, time, self.ramp(time))


@dataclass(frozen=True, kw_only=True)
class SetSnr(Ramped):
    """The noise of some receivers, as an SNR. Without `snr_db` there is none."""

    scope = "receivers"

    snr_db: float | None = key(values.DECIBELS, None)
    input_power: float | str | None = key(INPUT_POWER, None)

    def apply(self, steering: Steering, target: Target, time: float) -> None:
        world = steering.world
        noise = None if self.snr_db is None else NoiseChange(snr_db=self.snr_db)
        for name in target.nodes:
            if self.input_power is not None:
                level = world.nodes[name].noise
                world.change_noise(name, replace(level, input_power=self.input_power))
            world.set_noise(name, noise, time, self.ramp(time))


def set_noise_reference(world: World, target: Target, gain_db: float) -> None:
    """Note the gain by which a later noise figure is scaled, as the signal is.

    A gain on only some of a network's links is like a loss on the way, so it scales no noise.
    """
    if target.is_everything or not world.plan.scenario.nodes:
        for name in target.nodes:
            world.change_noise(name, replace(world.nodes[name].noise, gain_db=gain_db))


def _ramp_links(
    world: World, target: Target, level: str, value: float, time: float, duration: float
) -> None:
    """Ramp one of the links' levels, by the name of its field."""

    def ramped(link: Link, _: Ends) -> Link:
        return replace(link, **{level: getattr(link, level).towards(value, time, duration)})

    world.change_links(target.links, ramped)
