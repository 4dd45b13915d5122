"""The levels and blocks of effects that one fit of ``stan/cohorts.stan`` is built from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vbgbayes.arrays import Array, Index
from vbgbayes.fitting.encoding import Domain, EncodedPrior, encode_prior
from vbgbayes.models.cohorts.data.design import COVARIATES, Design
from vbgbayes.models.cohorts.data.rough_curve import rough_curve
from vbgbayes.models.cohorts.effects import ALL_EFFECTS, DIFFERENCES, EFFECTS, LEVELS, Effect, Level
from vbgbayes.models.cohorts.expectation import first_year_curve
from vbgbayes.models.cohorts.predict.series import contrasts
from vbgbayes.models.observation.parameters import Observation
from vbgbayes.models.observation.seasons import seasonal_leverage
from vbgbayes.priors import Fixed, Prior

OFF = Fixed(0)


@dataclass(frozen=True)
class Block:
    """The series of one effect. The orthonormal columns of ``span`` are the ways they may vary."""

    effect: Effect
    copies: int
    span: Array

    @property
    def height(self) -> int:
        return self.span.shape[0]

    @property
    def width(self) -> int:
        return self.span.shape[1]

    def changes(self, basis: Array) -> Array:
        """Return the differences between neighbours within each series, for each column."""
        return np.diff(basis.reshape(self.copies, -1, self.width), axis=1).reshape(-1, self.width)


@dataclass(frozen=True)
class LevelValue:
    """One value of a level. If ``power`` is above 0, its prior's link leads to it as growth; see
    ``stan/cohorts/geometry_data.stan``."""

    level: Level
    place: int
    prior: EncodedPrior
    power: float


class Parameters:
    """Which levels and effects a fit has, and the parameters that their coordinates stand for.

    For maximum likelihood each series is free in every year, and its level is then held fixed.
    """

    def __init__(self, design: Design, priors: dict[str, Prior], likelihood_only: bool) -> None:
        self.design, self.priors, self.likelihood_only = design, dict(priors), likelihood_only
        self.rough = rough_curve(design)
        self.usual_growth = float(-np.expm1(-self.rough.k * self.rough.anchor_time))
        self.covariates = {
            f"{per}s": design.covariates(per) / design.covariate_sd(per) for per in COVARIATES
        }
        if likelihood_only:
            self.priors["linf_before"] = OFF
        blocks = [self._block(effect) for effect in ALL_EFFECTS if self._is_on(effect)]
        self.blocks = sorted((b for b in blocks if b.width), key=lambda b: self.follows(b.effect))
        for effect in EFFECTS:
            if effect.pooling == "series" and self._is_free(effect):
                self.priors[effect.name] = Fixed(getattr(self.rough, effect.name) * design.scale)
        places = [(level, place) for level in LEVELS for place in range(design.count(level.per))]
        self.levels = [self._level(*each) for each in places]
        samples = design.samples
        n = samples["n"].to_numpy()
        axis = seasonal_leverage(samples["day"], n)[0] if "day" in samples else 0
        self.observation = Observation(design.options, priors, design.scale, round(axis, 6))
        starts = [each.prior.raw_start for each in self.levels]
        self.level_starts = np.concatenate([starts, *self.observation.start().values()])

    def level_at(self, name: str) -> Index:
        """Return the places of a level's values."""
        return np.flatnonzero([each.level.name == name for each in self.levels])

    def effect_at(self, effect: Effect) -> Index:
        """Return where an effect stands among all, (group, axis); past their end if it is off."""
        shape = self.design.count(effect.per), len(self.design.labels[effect.axis])
        start = 0
        for block in self.blocks:
            if block.effect == effect:
                return np.broadcast_to(start + np.arange(block.height).reshape(-1, shape[1]), shape)
            start += block.height
        return np.full(shape, start)

    @cached_property
    def level_power(self) -> Array:
        """The power of each group's relative growth by which a level is divided, (level, group)."""
        count = self.design.n_groups
        alone, even = np.eye(count), np.ones(count) / count
        shares = [
            alone[x.place] if x.level.group_scale and count > 1 else even for x in self.levels
        ]
        return np.array([[each.power] for each in self.levels]) * shares

    @cached_property
    def level_base(self) -> Array:
        """Adds the mean at the first age to each linf that is sampled as the rise from it."""
        adding, linf = np.eye(len(self.levels)), self.level_at("linf")
        adding[linf, self.level_at("first_age_mean")] = self.levels[linf[0]].power
        return adding

    @property
    def linf_sd_as_mean_square(self) -> bool:
        return bool(self.levels[self.level_at("linf_sd")[0]].power)

    def follows(self, effect: Effect) -> bool:
        """Say whether the sampler places an effect given the others."""
        responds = effect.name == "first_age_mean" and self.design.count("response") > 0
        return effect.follows or responds

    def is_growth(self, effect: Effect) -> bool:
        """Say whether an effect and its spread are sampled as growth."""
        return effect.through_linf and np.isinf(self.priors[effect.spread].support()[1])

    def level_values(self, raw: Array) -> dict[str, Array]:
        """Return the levels (value, point), the season and the gear that raw ones stand for."""
        level = np.array([x.prior.value(own) for x, own in zip(self.levels, raw, strict=False)])
        log_growth = self._log_growth(level[self.level_at("k")])
        level = self.level_base @ (level / np.exp(self.level_power @ log_growth))
        found = {each.name: level[self.level_at(each.name)] for each in LEVELS}
        observed = np.split(raw[len(level) :], [2 * self.observation.seasonal])
        return found | self.observation.values(*observed)

    def values(self, point: Array) -> dict[str, Array]:
        """Return the parameters at raw levels and coordinates (value, point), as Stan does."""
        design = self.design
        ends = np.cumsum([len(self.level_starts), *(b.width for b in self.blocks)])
        raw, *coordinates, _ = np.split(point, ends)
        levels = self.level_values(raw)
        growth = np.exp(self._log_growth(levels["k"]).mean(axis=0))
        stacked = [
            block.span @ own / (growth if self.is_growth(block.effect) else 1)
            for block, own in zip(self.blocks, coordinates, strict=True)
        ]
        effects = np.vstack([*stacked, np.zeros(point.shape[1])])
        if self.linf_sd_as_mean_square:
            logs = effects[self.effect_at(next(each for each in EFFECTS if each.name == "linf_sd"))]
            levels["linf_sd"] /= np.sqrt(np.exp(2 * logs).mean(axis=1))
        first_mean, first_sd = first_year_curve(levels, design)
        about = levels | {"first_year_mean": first_mean, "first_year_sd": first_sd}
        found = {name: value for name, value in levels.items() if value.size}
        for effect in EFFECTS:
            own = effects[self.effect_at(effect).T]
            if effect.name in DIFFERENCES:
                own += effects[self.effect_at(DIFFERENCES[effect.name]).T]
            if effect.name in about and effect.unit == "log":
                own = about[effect.name] * np.exp(own)
            else:
                own += about.get(effect.name, 0)
            found[effect.name] = own[:, 0] if effect.per == "fit" else own
        for per, name in COVARIATES.items():
            found[name] += self.covariates[f"{per}s"] @ levels[f"{per}_effect"]
            found[f"{per}_effect"] = levels[f"{per}_effect"] / design.covariate_sd(per)[:, None]
        found["first_age_mean"] += design.response_at_entry(found)
        for name in ("source_offset", "source_slope") if design.options.sources else ():
            found[name] = design.source_contrasts @ levels[name]
        return found

    def tied_sds(self, effect: Effect) -> list[int]:
        """Return the places of an SD's effects where a cohort enters with fish of a single length.

        Their own SD would make the likelihood infinite at zero. With dates, the fish that are
        caught first decide, since growth gives the later ones a spread.
        """
        if effect.unit != "log" or effect.axis not in ("entry_year", "entry_age"):
            return []
        places, height = [], len(self.design.labels[effect.axis])
        for group in range(self.design.n_groups):
            own = self.design.of_group(group)
            if "day" in own:
                own = own[own["day"] == own.groupby("cell")["day"].transform("min")]
            ss = own.groupby(["row", "column"])["ss"].sum()
            for row, column in ss.index[ss <= 0]:
                if effect.axis == "entry_year" and column == 0:
                    places.append(group * height + row)
                elif effect.axis == "entry_age" and row == 0 < column:
                    places.append(group * height + column - 1)
        return places

    def _log_growth(self, k: Array) -> Array:
        return np.log(-np.expm1(-k * self.rough.anchor_time) / self.usual_growth)

    def _is_on(self, effect: Effect) -> bool:
        return self.priors.get(effect.spread, OFF) != OFF

    def _is_free(self, effect: Effect) -> bool:
        held = isinstance(self.priors.get(effect.name), Fixed)
        return self.likelihood_only and self._is_on(effect) and not held

    def _block(self, effect: Effect) -> Block:
        design, height = self.design, len(self.design.labels[effect.axis])
        apart = effect.is_difference or self.likelihood_only or design.has_bands
        copies = design.count(effect.per) if apart else 1
        if self._is_free(effect):
            untied = np.delete(np.eye(copies * height), self.tied_sds(effect), 1)
            return Block(effect, copies, untied)
        span = contrasts(height) if effect.pooling == "series" else np.eye(height)
        if effect.curve_shapes:
            # Otherwise the misfit could replace the curve, and k would drift toward zero.
            time = design.options.typical_k * (design.grid.ages - design.grid.first_age)
            weights = design.options.age_weights
            shapes = np.array([np.ones(height), *effect.curve_shapes(time)]) * weights
            span = np.linalg.svd(shapes)[2][min(len(shapes), np.count_nonzero(weights)) :].T
        across = contrasts(copies) if effect.is_difference else np.eye(copies)
        return Block(effect, copies, np.asarray(np.kron(across, span), float))

    def _level(self, level: Level, place: int) -> LevelValue:
        prior, start = self.priors[level.name], getattr(self.rough, level.name, level.start)
        unit = self.design.scale if level.is_length else 1.0
        domain: Domain = "positive" if level.positive else "real"
        encoded = encode_prior(level.name, prior, domain, start, step=level.step, unit=unit)
        power = level.power if np.isinf(prior.support()[1]) else 0.0
        if level.name == "linf" and power:
            rise = start - self.rough.first_age_mean
            encoded = replace(encoded, vector=[*encoded.vector[:-1], rise])
        return LevelValue(level, place, encoded, power)
