"""The GTP commands that set the clock and the engine's options."""

import math

from sai_common.base.errors import SaiError
from sai_common.engine.clock import TimeControl
from sai_common.engine.player import DEFAULT_VISITS, Player
from sai_common.search.agents import engine_search
from sai_services.gtp.protocol import Handler, expect, parse_colour, parse_count, parse_number

_TIME_SYSTEMS = ("none", "absolute", "byoyomi", "canadian", "fischer", "fischer-capped")
_NO_LIMIT, _NO_COUNT_LIMIT = 1e20, 2**50  # as KataGo writes them
# Programs set these for any engine that speaks KataGo's commands. They change nothing here.
_IDLE_PARAMETERS = {"analysisWideRootNoise": 0.0, "playoutDoublingAdvantage": 0.0, "numSearchThreads": 1.0}


def _canadian(words: list[str]) -> TimeControl:
    main_s, period_s, stones = (
        parse_number(expect(words, 3)[0]),
        parse_number(words[1]),
        parse_count(words[2]),
    )
    is_unlimited = (period_s > 0 and stones == 0) or main_s == period_s == 0
    return TimeControl() if is_unlimited else TimeControl(main_s, period_s, stones)


class OptionCommands:
    """The handlers that change a player's clock and options."""

    def __init__(self, player: Player, margin_weight: float | None) -> None:
        self._player, self._margin_weight = player, margin_weight
        self._idle_parameters = dict(_IDLE_PARAMETERS)
        self.handlers: dict[str, Handler] = {
            "time_settings": lambda words: player.set_time_control(_canadian(words)),
            "kgs-time_settings": self._set_time_system,
            "kata-time_settings": self._set_time_system,
            "kata-list_time_settings": lambda _: " ".join(_TIME_SYSTEMS),
            "time_left": self._time_left,
            "lz-setoption": self._setoption,
            "kata-list-params": lambda _: " ".join(self._parameters()),
            "kata-get-param": lambda words: (
                f"{self._parameters()[self._parameter(expect(words, 1)[0])]:.16g}"
            ),
            "kata-set-param": self._set_parameter,
        }

    def _set_time_system(self, words: list[str]) -> None:
        kind, values = expect(words, 1, 5)[0].lower(), words[1:]
        if kind == "none":
            control = TimeControl()
        elif kind == "absolute":
            control = TimeControl(parse_number(expect(values, 1)[0]))
        elif kind == "canadian":
            control = _canadian(values)
        elif kind == "byoyomi":
            main_s, period_s = map(parse_number, expect(values, 3)[:2])
            periods = parse_count(values[2])
            control = TimeControl(main_s, period_s if periods else 0.0, periods=periods)
        elif kind in ("fischer", "fischer-capped"):
            main_s, increment_s = map(parse_number, expect(values, 2 if kind == "fischer" else 4)[:2])
            limits = [parse_number(value, -(2**31)) for value in values[2:]] or [-1, -1]
            most_main_s, most_move_s = (math.inf if limit < 0 else limit for limit in limits)
            control = TimeControl(
                main_s, increment_s=increment_s, most_main_s=most_main_s, most_move_s=most_move_s
            )
        else:
            raise SaiError(f"syntax error: the time system must be one of {', '.join(_TIME_SYSTEMS)}")
        self._player.set_time_control(control)

    def _time_left(self, words: list[str]) -> None:
        colour, seconds = parse_colour(expect(words, 3)[0]), parse_number(words[1], -(2**31))
        self._player.clocks[colour].set_left(max(0.0, seconds), parse_count(words[2]))

    def _setoption(self, words: list[str]) -> str | None:
        player = self._player
        values = {
            "visits": player.visits or 0,
            "playouts": player.playouts or 0,
            "lambda": player.analyst.agent.agent_lambda,
            "lagbuffer": round(100 * player.lag_s),
            "resign percentage": 100 * player.resign_below,
            "variety": player.variety_points,
        }
        if not words:
            return "\n".join(f"option name {name} value {value:g}" for name, value in values.items())
        name, _, value = " ".join(words).lower().removeprefix("name ").partition(" value ")
        if name == "visits":
            player.visits = parse_count(value) or None
        elif name == "playouts":
            player.playouts = parse_count(value) or None
        elif name == "lambda":
            player.set_agent(engine_search(parse_number(value, 0, 1), self._margin_weight))
        elif name == "lagbuffer":
            player.lag_s = parse_number(value) / 100
        elif name == "resign percentage":
            player.resign_below = parse_number(value, 0, 50) / 100
        elif name == "variety":
            player.variety_points = parse_number(value, 0, 100)
        else:
            raise SaiError(f"unknown option; write `name NAME value VALUE` with one of: {', '.join(values)}")
        return None

    def _parameters(self) -> dict[str, float]:
        visits, seconds = self._player.visits or DEFAULT_VISITS, min(self._player.most_seconds, _NO_LIMIT)
        playouts = self._player.playouts or _NO_COUNT_LIMIT
        return {"maxVisits": visits, "maxPlayouts": playouts, "maxTime": seconds, **self._idle_parameters}

    def _parameter(self, name: str) -> str:
        if name not in self._parameters():
            raise SaiError(f"unknown parameter; choose from {', '.join(self._parameters())}")
        return name

    def _set_parameter(self, words: list[str]) -> None:
        name = self._parameter(expect(words, 2)[0])
        if name in self._idle_parameters:
            self._idle_parameters[name] = parse_number(words[1], -(2**31))
        elif name == "maxTime":
            seconds = parse_number(words[1], 0, _NO_LIMIT)
            self._player.most_seconds = seconds if seconds < _NO_LIMIT else math.inf
        elif name == "maxPlayouts":
            self._player.playouts = parse_count(words[1], 1, 2**63)
        else:
            self._player.visits = parse_count(words[1], 1, 2**63)
