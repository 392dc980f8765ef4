"""One PTX instruction as C. One that is not here raises NotImplementedError: add it."""

import re

from tests.cuda.virtual_gpu.operands import c_name, c_type, members

_TYPE = re.compile(r"pred|[bsuf](8|16|32|64)")
_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|", "xor": "^"}
_FUNCTIONS = {"sqrt": "sqrt", "rcp": "1/", "rsqrt": "1/sqrt", "ex2": "exp2", "lg2": "log2"}
_FUNCTIONS |= {"sin": "sin", "cos": "cos", "neg": "-"}
_ORDERS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ORDERS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
_ROUNDINGS = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
_CLASSES = {"finite": "isfinite", "infinite": "isinf", "notanumber": "isnan", "normal": "isnormal"}
_ALIASES = {"barrier": "bar", "exit": "ret", "ldu": "ld", "red": "atom", "set": "setp"}
_ALIASES |= {"mad": "fma", "max": "min", "rem": "div"}


class Instruction:
    def __init__(self, scope, opcode, operands):
        self.scope, self.operands = scope, operands
        self.name, *self.modifiers = opcode.split(".")
        self.kinds = [modifier for modifier in self.modifiers if _TYPE.fullmatch(modifier)]
        self.kind = self.kinds[-1] if self.kinds else "pred"
        self.bits = 0 if self.kind == "pred" else int(self.kind[1:])
        self.is_float = self.kind[0] == "f"
        self.f = "f" if self.kind == "f32" else ""  # ends the name of a libm function
        self.wide = "s128" if self.kind[0] == "s" else "u128"

    def as_c(self):
        if self.name in ("membar", "fence", "prefetch"):
            return ""
        if self.name in ("addc", "subc", "madc") or "cc" in self.modifiers:
            return self._with_carry()
        if self.name in ("mul", "mad") and not self.is_float:
            return self._integer_product()
        if method := getattr(self, f"op_{_ALIASES.get(self.name, self.name)}", None):
            return method()
        if self.name in _OPERATORS:
            return self.out(f"{self.arg(1)}{_OPERATORS[self.name]}{self.arg(2)}")
        if self.name in _FUNCTIONS:
            return self.out(f"{_FUNCTIONS[self.name]}({self.arg(1)})")
        raise NotImplementedError(".".join([self.name, *self.modifiers]))

    def arg(self, number, kind=None):
        kind = kind or self.kind
        return self._flushed(self.scope.read(self.operands[number], kind), kind)

    def out(self, value, kind=None):
        kind = kind or self.kind
        return self.scope.write(self.operands[0], kind, self._flushed(value, kind))

    def _flushed(self, value, kind):
        return f"ftz({value})" if kind == "f32" and "ftz" in self.modifiers else value

    # Control

    def op_bra(self):
        return f"goto {c_name(self.operands[0])};"

    def op_brx(self):
        labels = self.scope.branch_targets[self.operands[1]]
        cases = "".join(f"case {k}: goto {c_name(label)};" for k, label in enumerate(labels))
        return f"switch({self.arg(0, 'u32')}){{{cases}}}"

    def op_ret(self):
        return "return;"

    def op_trap(self):
        return 'fault("a trap");'

    def op_call(self):
        (function,) = (operand for operand in self.operands if operand[0] != "(")
        if function in ("__assertfail", "vprintf"):
            return 'fault("a failed assertion");'
        passed = [name for group in self.operands if group != function for name in members(group)]
        return f"{c_name(function)}({','.join(map(c_name, passed))});"

    def op_bar(self):
        if "warp" in self.modifiers:
            return f"exchange({self.arg(0, 'u32')},0);"
        if "red" in self.modifiers:
            raise NotImplementedError("bar.red")
        return "barrier(__COUNTER__);"

    def op_shfl(self):
        value, *valid = self.operands[0].split("|")
        mode = self.modifiers[1]
        source = {"up": "l-b", "down": "l+b", "bfly": "l^b", "idx": "(l&group)|(b&~group)"}[mode]
        return (
            f"{{int l=laneid,b={self.arg(2)}&31,c={self.arg(3)},group=c>>8&31,"
            f"end=(l&group)|(c&31&~group),j={source},valid=j{'>=' if mode == 'up' else '<='}end;"
            + self.scope.write(value, "u32", f"exchange({self.arg(4)},{self.arg(1)})[valid?j:l]")
            + "".join(self.scope.write(predicate, "pred", "valid") for predicate in valid)
            + "}"
        )

    def op_vote(self):
        mask = self.arg(2, "u32")
        test = {"ballot": "", "any": "!=0", "all": f"=={mask}"}[self.modifiers[1]]
        return self.out(f"ballot({mask},{self.arg(1, 'pred')}){test}")

    # Memory

    def _pointer(self, operand, count=1):
        address = self.scope.address(operand, self.modifiers, count * self.bits // 8)
        return f"{c_type(self.kind)}*p=({c_type(self.kind)}*){address};"

    def op_ld(self):
        values = members(self.operands[0])
        loads = (self.scope.write(value, self.kind, f"p[{k}]") for k, value in enumerate(values))
        return f"{{{self._pointer(self.operands[1], len(values))}{''.join(loads)}}}"

    def op_st(self):
        values = members(self.operands[1])
        stores = (f"p[{k}]={self.scope.read(value, self.kind)};" for k, value in enumerate(values))
        return f"{{{self._pointer(self.operands[0], len(values))}{''.join(stores)}}}"

    def op_atom(self):
        if self.name == "red":
            self.operands = ["_", *self.operands]
        x = self.arg(2)
        updates = {name: f"old{_OPERATORS[name]}{x}" for name in ("add", "or", "and", "xor")}
        updates |= {"exch": x, "min": f"old<{x}?old:{x}", "max": f"old>{x}?old:{x}"}
        updates["cas"] = f"old=={x}?{self.arg(-1)}:old"
        (update,) = (updates[modifier] for modifier in self.modifiers if modifier in updates)
        pointer = self._pointer(self.operands[1])
        return f"{{{pointer}{c_type(self.kind)} old=*p;*p={update};{self.out('old')}}}"

    def op_cvta(self):
        base = f"{'-' if 'to' in self.modifiers else '+'}(u64)shared"
        return self.out(self.arg(1) + (base if "shared" in self.modifiers else ""))

    # Moves and conversions

    def op_mov(self):
        targets, sources = map(members, self.operands)
        bits = self.bits // max(len(targets), len(sources))
        if len(targets) > 1:
            write = self.scope.write
            parts = (write(part, f"u{bits}", f"x>>{bits * k}") for k, part in enumerate(targets))
            return f"{{u64 x={self.arg(1)};{''.join(parts)}}}"
        if len(sources) > 1:
            parts = [self.scope.read(part, f"u{bits}") for part in sources]
            return self.out("|".join(f"(u64){part}<<{bits * k}" for k, part in enumerate(parts)))
        return self.out(f"!!{self.arg(1)}" if self.kind == "pred" else self.arg(1))

    def op_cvt(self):
        if "f16" in self.kinds:
            return self._half_conversion()
        target, value = self.kinds[0], self.arg(1)
        for modifier in _ROUNDINGS.keys() & self.modifiers:
            value = f"{_ROUNDINGS[modifier]}({value})"
        if self.is_float and target[0] != "f":  # saturates
            bits = int(target[1:])
            half = 1 << bits - 1
            low, high = (-half, half - 1) if target[0] == "s" else (0, 2 * half - 1)
            of_nan = half if 64 in (bits, self.bits) else 0
            value = (
                f"({{f64 x={value};x!=x?({target}){of_nan}ULL:x<={low}.0?({target}){low}ULL"
                f":x>={high}.0?({target}){high}ULL:({target})x;}})"
            )
        elif "sat" in self.modifiers and target[0] == "f":
            value = f"fmin(fmax({value},0),1)"
        return self.out(value, target)

    def _half_conversion(self):
        half = "((union{u16 bits;_Float16 value;})"
        if self.kind == "f16":
            return self.out(f"{half}{{.bits={self.arg(1, 'u16')}}}).value", self.kinds[0])
        return self.out(f"{half}{{.value={self.arg(1)}}}).bits", "u16")

    # Comparisons

    def op_setp(self):
        order, x, y = self.modifiers[0], self.arg(1), self.arg(2)
        unordered = f"__builtin_isunordered({x},{y})"
        if order in ("nan", "num"):
            holds = unordered if order == "nan" else f"!{unordered}"
        elif order.endswith("u"):
            holds = f"({unordered}||{x}{_ORDERS[order[:2]]}{y})"
        elif order == "ne" and self.is_float:
            holds = f"({x}<{y}||{x}>{y})"
        else:
            holds = f"({x}{_ORDERS[order]}{y})"
        joined = ""
        if len(self.operands) > 3:
            joined = _OPERATORS[self.modifiers[1]] + self.arg(3, "pred")
        if self.name == "set":
            true = 1 if self.kinds[0][0] == "f" else -1
            return self.out(f"({holds}{joined})?{true}:0", self.kinds[0])
        pairs = zip(self.operands[0].split("|"), (holds, f"!{holds}"), strict=False)
        return "".join(self.scope.write(name, "pred", value + joined) for name, value in pairs)

    def op_selp(self):
        return self.out(f"{self.arg(3, 'pred')}?{self.arg(1)}:{self.arg(2)}")

    def op_testp(self):
        if self.modifiers[0] == "number":
            return self.out(f"!__builtin_isnan({self.arg(1)})", "pred")
        return self.out(f"!!__builtin_{_CLASSES[self.modifiers[0]]}({self.arg(1)})", "pred")

    def op_min(self):
        x, y = self.arg(1), self.arg(2)
        if self.is_float:
            return self.out(f"f{self.name}{self.f}({x},{y})")
        return self.out(f"{x}{'<' if self.name == 'min' else '>'}{y}?{x}:{y}")

    # Arithmetic

    def op_fma(self):
        function = "fma_down" if "rm" in self.modifiers and self.f else f"fma{self.f}"
        return self.out(f"{function}({self.arg(1)},{self.arg(2)},{self.arg(3)})")

    def op_div(self):
        x, y = self.arg(1), self.arg(2)
        if self.is_float:
            return self.out(f"{x}/{y}")
        return self.out(f"{y}?({self.wide}){x}{'/' if self.name == 'div' else '%'}{y}:-1")

    def op_abs(self):
        x = self.arg(1)
        return self.out(f"fabs{self.f}({x})" if self.is_float else f"{x}<0?-{x}:{x}")

    def op_copysign(self):
        return self.out(f"copysign{self.f}({self.arg(2)},{self.arg(1)})")

    def _integer_product(self):
        kind = f"{self.kind[0]}{2 * self.bits}" if "wide" in self.modifiers else self.kind
        if "hi" in self.modifiers:
            product = f"(({self.wide}){self.arg(1)}*{self.arg(2)}>>{self.bits})"
        else:
            product = f"({kind}){self.arg(1)}*{self.arg(2)}"
        return self.out(product + (f"+{self.arg(3, kind)}" if self.name == "mad" else ""), kind)

    def _with_carry(self):
        word, carry = f"u{self.bits}", "carry" if self.name.endswith("c") else "0"
        if self.name.startswith("mad"):
            shift = self.bits if "hi" in self.modifiers else 0
            product = f"({word})(({self.wide}){self.arg(1)}*{self.arg(2)}>>{shift})"
            total = f"{product}+{self.arg(3, word)}+{carry}"
        else:
            total = _OPERATORS[self.name[:3]].join([self.arg(1, word), self.arg(2, word), carry])
        keep = f"carry=x>>{self.bits}&1;" if "cc" in self.modifiers else ""
        return f"{{u128 x=(u128){total};{self.out('x')}{keep}}}"

    # Bits

    def op_not(self):
        return self.out(("!" if self.kind == "pred" else "~") + self.arg(1))

    def op_shl(self):
        count = self.arg(2, "u32")
        return self.out(f"{count}>={self.bits}?0:(u64){self.arg(1)}<<{count}")

    def op_shr(self):
        x, count = self.arg(1), self.arg(2, "u32")
        emptied = f"{x}>>{self.bits - 1}" if self.kind[0] == "s" else "0"
        return self.out(f"{count}>={self.bits}?{emptied}:{x}>>{count}")

    def op_shf(self):
        pair, count = f"((u64){self.arg(2)}<<32|{self.arg(1)})", self.arg(3, "u32")
        count = f"({count}&31)" if "wrap" in self.modifiers else f"({count}>32?32:{count})"
        return self.out(f"{pair}<<{count}>>32" if "l" in self.modifiers else f"{pair}>>{count}")

    def op_popc(self):
        return self.out(f"__builtin_popcountll({self.arg(1)})", "u32")

    def op_clz(self):
        x = self.arg(1)
        return self.out(f"{x}?__builtin_clzll({x})-{64 - self.bits}:{self.bits}", "u32")

    def op_bfind(self):
        zeros = f"__builtin_clzll({self.arg(1)})"
        found = f"{zeros}-{64 - self.bits}" if "shiftamt" in self.modifiers else f"63-{zeros}"
        return self.out(f"{self.arg(1)}?{found}:-1", "u32")

    def op_brev(self):
        return self.out(f"reversed_bits({self.arg(1)},{self.bits})")

    def op_bfe(self):
        moved, rest = f"(u64)({self.arg(1)}>>{self.arg(2, 'u32')})", f"(64-{self.arg(3, 'u32')})"
        return self.out(f"({self.kind[0]}64)({moved}<<{rest})>>{rest}")

    def op_bfi(self):
        first = self.arg(3, "u32")
        mask = f"((1ULL<<{self.arg(4, 'u32')})-1<<{first})"
        return self.out(f"({self.arg(2)}&~{mask})|((u64){self.arg(1)}<<{first}&{mask})")

    def op_prmt(self):
        return self.out(f"permute_bytes({self.arg(1)},{self.arg(2)},{self.arg(3)})")
