"""A PTX module as C, with code that counts the instructions as they run."""

import re

from tests.cuda.virtual_gpu.instructions import Instruction
from tests.cuda.virtual_gpu.operands import Scope, c_name, split_list

_NOISE = re.compile(r"//.*|^\s*\.(?:version|target|address_size|loc|file)\b.*", re.MULTILINE)
_FUNCTION = re.compile(
    r"\s*(?:\.(?:visible|weak|extern)\s+)*\.(?P<kind>entry|func)\s*(?:\((?P<results>[^)]*)\))?"
    r"\s*(?P<name>[\w$]+)\s*(?:\((?P<parameters>[^)]*)\))?(?P<limits>[^{;]*)(?P<end>[{;])"
)
_VARIABLE = re.compile(
    r"\.(?P<space>global|const|shared|local|param)\s+(?:\.align\s+\d+\s+)?\.[a-z](?P<bits>\d+)\s+"
    r"(?:\.ptr\s+(?:\.\w+\s+)*\d*\s*)?(?P<name>[\w$]+)\s*(?:\[(?P<count>\d*)\])?"
    r"(?:\s*=\s*(?P<value>.*))?",
    re.DOTALL,
)
_STATEMENT = re.compile(
    r"\s*(?:(?P<brace>[{}])|(?P<label>[\w$]+):(?!:)\s*(?:\.branchtargets(?P<targets>[^;]*);)?"
    r"|(?P<text>[^;]+);)"
)
_INSTRUCTION = re.compile(r"(?:@(\S+)\s+)?([\w.:]+)\s*(.*)", re.DOTALL)
_FREE = re.compile(r"mov|cvta|ld\.param")
_FLOAT64 = re.compile(r"(add|sub|mul|fma|mad|div|sqrt|rcp|min|max|setp|cvt)\b.*f64")
_JUMP = re.compile(r"bra|brx|ret|exit")


class Translation:
    """`source` is the C. `entries` has each kernel's largest block; it is exported by its name."""

    def __init__(self, ptx):
        self.entries, self.static_shared_bytes, self._shared_offsets = {}, 0, {}
        ptx, position, parts = _NOISE.sub("", ptx).rstrip(), 0, []
        while position < len(ptx):
            if header := _FUNCTION.match(ptx, position):
                position = header.end() if header["end"] == ";" else _end_of_body(ptx, header.end())
                parts.append(self._function(header, ptx[header.end() : position - 1]))
            else:
                end = ptx.index(";", position)
                parts.append(self._variable(ptx[position:end]))
                position = end + 1
        self.source = (
            f'#include "device.h"\n#define DYNAMIC_SHARED {self.static_shared_bytes}\n'
            'extern char __ehdr_start[], _end[] __attribute__((visibility("hidden")));\n'
            "void* extent[] = {__ehdr_start, _end};\n" + "\n".join(parts)
        )

    def _variable(self, text):
        found = _VARIABLE.search(text)
        count = int(found["count"] or 1)
        if found["space"] == "shared":
            is_dynamic = found["count"] == ""
            offset = "DYNAMIC_SHARED" if is_dynamic else str(self.static_shared_bytes)
            self._shared_offsets[found["name"]] = offset
            if not is_dynamic:
                self.static_shared_bytes += -(-int(found["bits"]) // 8 * count // 16) * 16
            return ""
        value = re.sub(r"0[dDfF]([0-9A-F]{8,16})", r"0x\1", found["value"] or "").strip("{} \n")
        return (
            ("static " if found["space"] in ("global", "const") else "")
            + f"u{found['bits']} {c_name(found['name'])}[{count}] __attribute__((aligned(16)))"
            + (f"={{{value}}};" if value and "generic" not in value else ";")
        )

    def _function(self, header, body):
        name = header["name"]
        declared = split_list(header["results"] or "") + split_list(header["parameters"] or "")
        parameters = [f"void*{c_name(_VARIABLE.search(text)['name'])}" for text in declared]
        signature = f"static void {c_name(name)}({','.join(parameters)})"
        if header["end"] == ";":
            return signature + ";"
        text = f"{signature}{{{self._body(body)}}}"
        if header["kind"] == "entry":
            limit = re.search(r"maxntid\s+(\d+)", header["limits"])
            self.entries[name] = int(limit[1]) if limit else 1024
            arguments = ",".join(f"a[{k}]" for k in range(len(parameters)))
            text += f"\nvoid entry_{name}(void**a){{{c_name(name)}({arguments});}}"
        return text

    def _body(self, text):
        scope, lines, uncounted = Scope(self._shared_offsets), [], []
        statements = list(_STATEMENT.finditer(text))
        scope.branch_targets = {
            s["label"]: split_list(s["targets"]) for s in statements if s["targets"]
        }

        def count_straight_run():
            issued = [opcode for opcode in uncounted if not _FREE.match(opcode)]
            wide = sum(bool(_FLOAT64.match(opcode)) for opcode in issued)
            lines.append(
                f"slots+={len(issued)};" * bool(issued) + f"f64_slots+={wide};" * bool(wide)
            )
            uncounted.clear()

        for statement in statements:
            line = (statement["text"] or "").strip()
            if statement["brace"]:
                lines.append(statement["brace"])
            elif statement["label"]:
                count_straight_run()
                lines.append(f"{c_name(statement['label'])}:;")
            elif line.startswith(".reg"):
                if "<" not in line:  # numbered ones start with %, and are declared by their use
                    scope.registers.update(split_list(re.sub(r"\.reg\s*\.\w+", "", line)))
            elif line.startswith("."):
                lines.append("" if line.startswith(".pragma") else self._variable(line))
            else:
                guard, opcode, operands = _INSTRUCTION.match(line).groups()
                uncounted.append(opcode)
                if _JUMP.match(opcode):
                    count_straight_run()
                code = Instruction(scope, opcode, split_list(operands)).as_c()
                lines.append(f"if({scope.read(guard, 'pred')}){{{code}}}" if guard else code)
        count_straight_run()
        registers = "".join(f"Register {c_name(name)};" for name in sorted(scope.registers))
        return f"int carry=0;{registers}\n" + "\n".join(lines)


def _end_of_body(ptx, start):
    depth = 1
    for brace in re.compile("[{}]").finditer(ptx, start):
        depth += 1 if brace[0] == "{" else -1
        if depth == 0:
            return brace.end()
    raise ValueError("a function has no end")
