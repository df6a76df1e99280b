"""What a script's commands do to a host: its addresses, its routes and its static ARP entries.

No such command is run as it is. Each becomes a line for `ip` that has only known words.
"""

import re
from functools import lru_cache
from ipaddress import IPv4Interface, IPv4Network

MOST_HOSTS = 300
MAC = re.compile(r"[\da-f]{2}(?::[\da-f]{2}){5}")
DEVICE = "DEVICE"
"""This stands for the host's interface in a line."""
_OBJECTS = "address", "route", "neighbour", "neighbor", "link"
_WORD = re.compile(
    rf"{DEVICE}|{MAC.pattern}|[\d.]+(?:/[\d.]+)?|address|route|neighbour|a|add|del|delete|replace"
    "|change|append|flush|all|default|to|via|dev|src|metric|onlink|scope|link|lladdr|nud|permanent"
    "|reachable|proto|static|brd|broadcast|[+]",
    re.ASCII,
)
_REDIRECTION = re.compile(r"[&\d]?>+\s*\S+|&\s*$")


@lru_cache(2**10)
def _is_known(word: str) -> bool:
    return bool(_WORD.fullmatch(word))


def is_safe(line: str) -> bool:
    """Return whether a line for `ip` can change only a host's addresses, routes or neighbours."""
    words = line.split(" ")
    return words[0] in _OBJECTS[:3] and all(map(_is_known, words))


class HostSetup:
    """The state of a host's one interface, as the commands so far have left it."""

    def __init__(self) -> None:
        self.address: IPv4Interface | None = None
        self.mac: str | None = None
        self.lines: list[str] = []

    def run(self, command: str, interface: str) -> bool:
        """Follow a shell command, and return whether all of it was understood."""
        understood = True
        for part in re.split(r";|&&|\|\||\n", command):
            words = _REDIRECTION.sub("", part).split()
            words = [DEVICE if word == interface else word.lower() for word in words]
            if words := words[words[:1] == ["sudo"] :]:
                try:
                    self._follow(words[0].rpartition("/")[2], words[1:])
                except ValueError:
                    understood = False
        return understood

    def _follow(self, program: str, words: list[str]) -> None:
        match program, words:
            case "ifconfig", [device, *options] if device == DEVICE:
                self._ifconfig(options)
            case "arp", _:
                self._arp(words)
            case "route", ["add" | "del" as verb, *options]:
                self._route(verb, options)
            case "ip", ["-4", *rest]:
                self._follow(program, rest)
            case "ip", [short, *rest]:
                self._ip(next((name for name in _OBJECTS if name.startswith(short)), ""), rest)
            case _:
                raise ValueError(program)

    def _ifconfig(self, options: list[str]) -> None:
        match [option for option in options if option not in ("up", "inet")]:
            case []:
                pass
            case ["down"]:
                self.lines.clear()
            case ["0" | "0.0.0.0"]:
                self._set_address(None)
            case ["hw", "ether", mac, *rest]:
                self._set_mac(mac)
                self._ifconfig(rest)
            case [ip, "netmask", mask, *rest]:
                self._ifconfig([f"{ip}/{mask}", *rest])
            case [ip, *rest]:
                first = int(ip.partition(".")[0])  # without a mask, the address's class decides
                length = 8 if first < 128 else 16 if first < 192 else 24
                self._set_address(IPv4Interface(ip if "/" in ip else f"{ip}/{length}"))
                self._ifconfig(rest)

    def _arp(self, words: list[str]) -> None:
        match [word for word in words if word not in ("-i", DEVICE)]:
            case ["-s", ip, mac]:
                self.add_neighbour(ip, mac)
            case ["-d", ip]:
                self._add("neighbour", "del", ip, "dev", DEVICE)
            case _:
                raise ValueError(words)

    def add_neighbour(self, ip: str, mac: str) -> None:
        """Add a static ARP entry."""
        self._add("neighbour", "replace", ip, "lladdr", _full_mac(mac), "dev", DEVICE)

    def _route(self, verb: str, options: list[str]) -> None:
        target, *rest = (word for word in options if word not in ("-net", "-host", "dev", DEVICE))
        values = dict(zip(rest[::2], rest[1::2], strict=True))
        if mask := values.pop("netmask", None):
            target = str(IPv4Network(f"{target}/{mask}"))
        named = ({"gw": "via"}.get(word, word) for item in values.items() for word in item)
        self._add("route", verb, target, *named, "dev", DEVICE)

    def _ip(self, subject: str, words: list[str]) -> None:
        bare = [word for word in words if word not in ("dev", DEVICE)] if DEVICE in words else None
        match subject, bare:
            case "address", ["flush"]:
                self._set_address(None)
            case "address", ["del" | "delete", ip] if IPv4Interface(ip) == self.address:
                self._set_address(None)
            case "address", ["add" | "a", ip, *_] if self.address is None:
                self.address = IPv4Interface(ip)
            case "link", ["set", "address", mac]:
                self._set_mac(mac)
            case "link", ["set", "up" | "down" as state]:
                self._ifconfig([state])
            case _:
                self._add(subject.replace("neighbor", "neighbour"), *words)

    def _set_address(self, address: IPv4Interface | None) -> None:
        if address != self.address:
            self.address = address
            self.lines.clear()  # as the kernel forgets what went with the old one

    def _set_mac(self, mac: str) -> None:
        self.mac = _full_mac(mac)

    def _add(self, *words: str) -> None:
        if not is_safe(line := " ".join(words)):
            raise ValueError(line)
        self.lines.append(line)


def _full_mac(text: str) -> str:
    mac = ":".join(part.zfill(2) for part in text.lower().split(":"))
    if not MAC.fullmatch(mac):
        raise ValueError(text)
    return mac
