"""PTX operands as C expressions."""

import re

_SPECIAL = re.compile(r"%(n?tid|n?ctaid)\.([xyz])")
_FLOAT_BITS = re.compile(r"0[dDfF]([0-9A-Fa-f]{8,16})")
_ADDRESS = re.compile(r"\[\s*([^\]+\s]+)\s*(?:\+\s*(-?\d+))?\s*\]")


def c_name(name):
    return "v_" + re.sub(r"\W", "_", name)


def c_type(kind):
    """Also the member of a Register that holds it."""
    return "u64" if kind == "pred" else kind.replace("b", "u")


def split_list(text):
    """At the commas that are outside brackets."""
    return [part.strip() for part in re.findall(r"(?:[{(][^})]*[})]|[^,])+", text) if part.strip()]


def members(operand):
    return split_list(operand[1:-1]) if operand[0] in "{(" else [operand]


class Scope:
    """The registers of one function, and where the module's shared variables lie."""

    def __init__(self, shared_offsets):
        self.shared_offsets = shared_offsets
        self.registers = set()
        self.branch_targets = {}

    def read(self, operand, kind):
        kind = c_type(kind)
        if operand[0] == "!":
            return f"(!{self.read(operand[1:], 'pred')})"
        if special := _SPECIAL.match(operand):
            return f"{special[1]}[{'xyz'.index(special[2])}]"
        if operand in ("%laneid", "WARP_SZ"):
            return {"%laneid": "laneid", "WARP_SZ": "32"}[operand]
        if operand[0] == "%" or operand in self.registers:
            self.registers.add(operand)
            return f"{c_name(operand)}.{kind}"
        if bits := _FLOAT_BITS.fullmatch(operand):
            if kind[0] != "f":
                return f"0x{bits[1]}ULL"
            return f"((Register){{.u64=0x{bits[1]}ULL}}).{kind}"
        if re.match(r"-?\d", operand):
            return f"(({kind}){operand.rstrip('U')}ULL)"
        return self.shared_offsets.get(operand) or f"(u64){c_name(operand)}"

    def write(self, operand, kind, value):
        """Integers are extended to the whole register, as a narrow load does."""
        if operand == "_":
            return ""
        kind = c_type(kind)
        self.registers.add(operand)
        if kind[0] == "f":
            return f"{c_name(operand)}.{kind}={value};"
        return f"{c_name(operand)}.{kind[0]}64=({kind})({value});"

    def address(self, operand, modifiers, size):
        base, offset = _ADDRESS.match(operand).groups()
        address = f"({self.read(base, 'u64')}+({offset or 0}))"
        if any(modifier.startswith("shared") for modifier in modifiers):
            return f"shared_at({address},{size})"
        return f"global_at({address},{size})" if "global" in modifiers else address
