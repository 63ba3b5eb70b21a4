"""The two serial pumps as their manuals describe them, with none of the drivers' code."""

import math
import re


class Mechanism:
    """A motor and a syringe. `pushed_ul` is the truth; `counter_ul` is what the pump believes."""

    def __init__(self, address: int) -> None:
        self.address = address
        self.diameter_mm, self.rate_ul_min = 14.43, 8300.0
        self.pushed_ul = self.counter_ul = 0.0
        self.stop_at_ul = math.inf
        self.running = False
        self._now_ns = 0
        self._typed = b""

    def advance(self, now_ns: int) -> None:
        if self.running:
            step_ul = self.rate_ul_min * (now_ns - self._now_ns) / 60e9
            if step_ul >= self.stop_at_ul - self.counter_ul:
                step_ul, self.running = max(0.0, self.stop_at_ul - self.counter_ul), False
            self.counter_ul += step_ul
            self.pushed_ul += step_ul
        self._now_ns = now_ns

    def receive(self, data: bytes) -> bytes:
        *lines, self._typed = (self._typed[-200:] + data).split(b"\r")
        replies = []
        for line in lines:
            address, command = re.findall(r"(\d{0,2})(.*)", line.decode("latin-1").strip())[0]
            if int(address or 0) == self.address:
                replies.append(self.answer(command))
        return "".join(replies).encode("latin-1")

    def answer(self, command: str) -> str:
        return ""

    def stall(self) -> None:
        self.running = False

    def lose_power(self) -> None:
        self.running, self.counter_ul = False, 0.0

    def can_push(self, rate_ul_min: float, slowest_mm_min: float, fastest_mm_min: float) -> bool:
        area_mm2 = math.pi * self.diameter_mm**2 / 4
        return slowest_mm_min <= rate_ul_min / area_mm2 <= fastest_mm_min


class Ne1000Model(Mechanism):
    def __init__(self, address: int) -> None:
        super().__init__(address)
        self._alarm, self._paused = "R", False
        self._volume, self._volume_unit, self._rate_unit, self._direction = 0.02, "ML", "MM", "WDR"

    def stall(self) -> None:
        if self.running:
            self.running, self._paused, self._alarm = False, True, "S"

    def lose_power(self) -> None:
        super().lose_power()
        self._alarm, self._paused = "R", False

    def answer(self, command: str) -> str:
        if self._alarm:
            body, self._alarm = f"A?{self._alarm}", ""
        else:
            command = command.replace(" ", "").upper()
            data = self._obey(command[:3], command[3:])
            moving = "I" if self._direction == "INF" else "W"
            body = (moving if self.running else "P" if self._paused else "S") + data
        return f"\x02{self.address:02}{body}\x03"

    def _obey(self, word: str, argument: str) -> str:
        ul = 1000 if self._volume_unit == "ML" else 1
        ul_min = {"UM": 1, "MM": 1000, "UH": 1 / 60, "MH": 1000 / 60}
        queries = {
            "": "",
            "VER": "NE1000V3.928",
            "DIA": _four_digits(self.diameter_mm),
            "DIR": self._direction,
            "RAT": _four_digits(self.rate_ul_min / ul_min[self._rate_unit]) + self._rate_unit,
            "VOL": _four_digits(self._volume) + self._volume_unit,
            "DIS": f"I{_four_digits(self.counter_ul / ul)}W0.000{self._volume_unit}",
        }
        if word in queries and not argument:
            return queries[word]
        if word == "STP":
            self.running, self._paused = False, self.running
            return ""
        if word == "RUN":
            if not self._paused and not self.running:
                self.stop_at_ul = self.counter_ul + self._volume * ul if self._volume else math.inf
            self.running, self._paused = True, False
            return ""
        if self.running or self._paused:
            return "?NA"
        number = re.fullmatch(r"(\d{1,4}(?:\.\d{0,3})?)(UM|MM|UH|MH)?", argument)
        value = float(number[1]) if number and len(number[1].replace(".", "")) <= 4 else None
        match word, argument:
            case "DIR", "INF" | "WDR":
                self._direction = argument
            case "VOL", "UL" | "ML":
                self._volume_unit = argument
            case "CLD", "INF":
                self.counter_ul = 0.0
            case ("PHN", "1" | "2") | ("FUN", "RAT" | "STP") | ("CLD", "WDR"):
                pass
            case "VOL", _ if value is not None:
                self._volume = value
            case "DIA", _ if value is not None and 0.1 <= value <= 50:
                self.diameter_mm, self.counter_ul = value, 0.0
                self._volume_unit = "UL" if value <= 14 else "ML"
            case "RAT", _ if number and value is not None:
                unit = number[2] or self._rate_unit
                if not self.can_push(value * ul_min[unit], 0.0007, 51):
                    return "?OOR"
                self.rate_ul_min, self._rate_unit = value * ul_min[unit], unit
            case _:
                return "?OOR" if word in ("DIA", "RAT", "VOL") else "?"
        return ""


class Pump11Model(Mechanism):
    def __init__(self, address: int) -> None:
        super().__init__(address)
        self._polled = self._stalled = False

    def stall(self) -> None:
        self.running, self._stalled = False, self.running

    def lose_power(self) -> None:
        super().lose_power()
        self._polled = self._stalled = False

    def answer(self, command: str) -> str:
        word, *arguments = command.lower().split() or [""]
        lines = self._obey(word[:4], arguments)
        at_target = self.counter_ul >= self.stop_at_ul - 1e-9
        prompt = ">" if self.running else "*" if self._stalled else "T*" if at_target else ":"
        address = f"{self.address:02}" if self.address else ""
        text = "".join(f"\n{address and address + ':'}{line}\r" for line in lines)
        return f"{text}\n{address}{prompt}" + "\x11" * self._polled

    def _obey(self, word: str, arguments: list[str]) -> list[str]:
        match word, arguments:
            case "", []:
                pass
            case "ver", []:
                return ["11 ELITE I/W Single 3.0.4"]
            case "diam", []:
                return [f"{self.diameter_mm:.4f} mm"]
            case "irat", []:
                return [f"{_in_own_units(self.rate_ul_min)}/min"]
            case "ivol", []:
                return [_in_own_units(self.counter_ul)]
            case "tvol", []:
                is_set = math.isfinite(self.stop_at_ul)
                return [_in_own_units(self.stop_at_ul) if is_set else "Target volume not set"]
            case "poll", ["on" | "off" as state]:
                self._polled = state == "on"
            case "cvol", []:
                self.counter_ul = 0.0
            case "ctvo", []:
                self.stop_at_ul = math.inf
            case "irun", []:
                self.running, self._stalled = self.counter_ul < self.stop_at_ul, False
            case "stop" | "stp", []:
                self.running = self._stalled = False
            case "diam" | "irat" | "tvol", [number, *unit]:
                return self._set(word, number, "".join(unit))
            case _:
                return ["Command error:", "  Unknown command"]
        return []

    def _set(self, word: str, number: str, unit: str) -> list[str]:
        value = float(number) if re.fullmatch(r"\d{1,9}\.?\d{0,9}", number) else 0.0
        ul = value * {"m": 1e3, "u": 1, "n": 1e-3, "p": 1e-6}.get(unit[:1], 0)
        ul_min = ul * {"h": 1 / 60, "m": 1, "s": 60}.get(unit.partition("/")[2][:1], 0)
        if word == "diam" and 0.1 <= value <= 33 and not self.running:
            self.diameter_mm = value
        elif word == "irat" and self.can_push(ul_min, 0.00015, 159):
            self.rate_ul_min = ul_min
        elif word == "tvol" and ul > 0:
            self.stop_at_ul = ul
        else:
            return [f"Argument error: {number}", "  Out of range"]
        return []


def _four_digits(value: float) -> str:
    return f"{value:.3f}"[:5]


def _in_own_units(ul: float) -> str:
    units = ((1e3, "ml"), (1.0, "ul"), (1e-3, "nl"), (1e-6, "pl"))
    size_ul, name = next((unit for unit in units if ul >= unit[0]), units[1])
    return f"{ul / size_ul:.6g} {name}"
