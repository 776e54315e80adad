#!/usr/bin/env python3
"""Prints Rust that uses every documented item of some crates, given their rustdoc JSON files.

The result compiles for as long as a program written against those crates would. It names items only by
their public paths, so moving one inside its crate breaks nothing.
"""
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any
STANDARD = ("core", "alloc", "std")
# The compiler's own traits, which stable Rust cannot name.
UNSTABLE = ("Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone")
# Every type with a lock in it loses these, and programs answer that with AssertUnwindSafe.
UNPROMISED = ("UnwindSafe", "RefUnwindSafe")
# The public path of each item, by the path at which it is defined.
PUBLIC: dict[tuple[str, ...], str] = {}


def tagged(value: Json) -> tuple[str, Json]:
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""


class Crate:
    def __init__(self, file: str) -> None:
        self.json = json.loads(Path(file).read_text())
        self.self_type = "Self"
        root = self.item(self.json["root"])
        self.exports = list(self.walk(root, root["name"]))
        for path, item in self.exports:
            if item and (defined := self.json["paths"].get(str(item["id"]))):
                PUBLIC.setdefault(tuple(defined["path"]), path)

    def item(self, number: int | None) -> Json:
        return self.json["index"].get(str(number))

    def walk(self, module: Json, prefix: str) -> Iterator[tuple[str, Json]]:
        """Each public path with its item, which is None if another crate defines it."""
        for item in map(self.item, module["inner"]["module"]["items"]):
            name = item["name"]
            if use := item["inner"].get("use"):
                assert not use["is_glob"], f"{prefix} has a glob, which this script cannot follow yet"
                name, item = use["name"], self.item(use["id"])
            yield f"{prefix}::{name}", item
            if item and "module" in item["inner"]:
                yield from self.walk(item, f"{prefix}::{name}")

    # Types, as Rust spells them.

    def path(self, path: Json) -> str:
        parts = self.json["paths"][str(path["id"])]["path"]
        if tuple(parts) in PUBLIC:
            name = PUBLIC[tuple(parts)]
        elif parts[0] not in STANDARD:
            name = f"{parts[0].removesuffix('_builder')}::{parts[-1]}"  # clap re-exports clap_builder
        else:
            # The modules below these are private.
            depth = 3 if parts[1] == "os" or parts[2] in ("atomic", "mpsc") else 2
            depth += parts[2] == "unix"
            name = "::".join(["std", *parts[1:depth], parts[-1]])
        return name + self.arguments(path["args"])

    def arguments(self, arguments: Json) -> str:
        if not arguments:
            return ""
        kind, inner = tagged(arguments)
        if kind == "parenthesized":
            return self.call(inner["inputs"], inner["output"])
        show = {"type": self.type, "lifetime": str, "const": lambda constant: constant["expr"]}
        parts = [show[kind](value) for kind, value in map(tagged, inner["args"])]
        parts += [f"{c['name']} = {self.type(c['binding']['equality']['type'])}" for c in inner["constraints"]]
        return angled(parts)

    def call(self, inputs: list[Json], output: Json) -> str:
        return f"({', '.join(map(self.type, inputs))})" + (f" -> {self.type(output)}" if output else "")

    def trait(self, bound: Json) -> str:
        lifetimes = [parameter["name"] for parameter in bound["generic_params"]]
        prefix = f"for{angled(lifetimes)} " if lifetimes else "?" if bound.get("modifier") == "maybe" else ""
        return prefix + self.path(bound["trait"])

    def bounds(self, bounds: list[Json]) -> str:
        kept = [(kind, inner) for kind, inner in map(tagged, bounds) if kind != "use"]
        return " + ".join(inner if kind == "outlives" else self.trait(inner) for kind, inner in kept)

    def type(self, value: Json) -> str:
        match tagged(value):
            case "resolved_path", path:
                return self.path(path)
            case "generic", name:
                return self.self_type if name == "Self" else name
            case "primitive", name:
                return "!" if name == "never" else name
            case "tuple", parts:
                return f"({''.join(self.type(part) + ',' for part in parts)})"
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "borrowed_ref", to:
                lifetime = f"{to['lifetime']} " if to["lifetime"] else ""
                return f"&{lifetime}{'mut ' * to['is_mutable']}{self.type(to['type'])}"
            case "raw_pointer", to:
                return f"*{'mut' if to['is_mutable'] else 'const'} {self.type(to['type'])}"
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", dyn:
                return f"(dyn {' + '.join([*map(self.trait, dyn['traits']), *filter(None, [dyn['lifetime']])])})"
            case "function_pointer", pointer:
                return "fn" + self.call([input for _, input in pointer["sig"]["inputs"]], pointer["sig"]["output"])
            case "qualified_path", path:
                return f"{self.type(path['self_type'])}::{path['name']}"
        raise NotImplementedError(value)

    def generics(self, *lists: Json) -> tuple[str, str]:
        """The parameters of a function that has all of these generics, and its where clause."""
        names, clauses = [], []
        for generics in lists:
            for parameter in generics["params"]:
                name, (kind, inner) = parameter["name"], tagged(parameter["kind"])
                if kind == "const":
                    names.append(f"const {name}: {self.type(inner['type'])}")
                elif not inner.get("is_synthetic"):
                    bounds = " + ".join(inner["outlives"]) if kind == "lifetime" else self.bounds(inner["bounds"])
                    names.append(f"{name}: {bounds}" if bounds else name)
            for kind, inner in map(tagged, generics["where_predicates"]):
                if kind == "bound_predicate":
                    clauses.append(f"{self.type(inner['type'])}: {self.bounds(inner['bounds'])}")
                else:
                    clauses.append(f"{inner['lifetime']}: {' + '.join(inner['outlives'])}")
        names.sort(key=lambda name: not name.startswith("'"))
        return angled(names), f" where {', '.join(clauses)}" if clauses else ""

    # Uses of items. Each is one line, so that the compiler's complaint shows the whole of it.

    def use(self, generics: list[Json], inputs: list[str], body: str, qualifier: str = "") -> str:
        names, where = self.generics(*generics)
        return f"const _: () = {{ {qualifier}fn uses{names}({', '.join(inputs)}){where} {{ {body} }} }};"

    def function(self, path: str, function: Json, outer: list[Json]) -> str:
        header, signature = function["header"], function["sig"]
        inputs = [f"a{index}: {self.type(input)}" for index, (_, input) in enumerate(signature["inputs"])]
        explicit = angled(
            [p["name"] for p in function["generics"]["params"] if not p["name"].startswith(("'", "impl "))]
        )
        call = f"{path}{explicit and '::' + explicit}({', '.join(input.split(':')[0] for input in inputs)})"
        call = f"unsafe {{ {call} }}" if header["is_unsafe"] else call + ".await" * header["is_async"]
        output = self.type(signature["output"]) if signature["output"] else "()"
        body = f"forget::<{'_' if 'impl ' in output or output == '!' else output}>({call})"
        qualifier = "const " * header["is_const"] + "async " * header["is_async"]
        return self.use([*outer, function["generics"]], inputs, body, qualifier)

    def implementation(self, block: Json, declared: Json = None) -> Iterator[str]:
        """Uses of an `impl` block. `declared` are the generics of the type that it is for."""
        trait, generics = block["trait"], [block["generics"]]
        if block["blanket_impl"] or block["is_negative"] or trait and trait["path"] in UNSTABLE + UNPROMISED:
            return
        if "Sealed" in self.generics(*generics)[0] or "qualified_path" in json.dumps(generics):
            return  # No program can spell out these conditions.
        if block["is_synthetic"]:
            # rustdoc leaves the type's own bounds out of an automatic trait's block.
            block["generics"]["params"] = declared["params"]
        self.self_type = subject = self.type(block["for"])
        members = [(item["name"], *tagged(item["inner"])) for item in map(self.item, block["items"]) if item]
        if trait:
            names, where = self.generics(*generics)
            bound = self.path(trait).replace("<&str>", "<&'static str>")
            checks = [
                f"let _: PhantomData<{self.type(inner['type'])}> = PhantomData::<<{subject} as {bound}>::{name}>;"
                for name, kind, inner in members
                if kind == "assoc_type"
            ]
            # A marker trait for this one line makes the compiler prove the bound for every parameter.
            proof = f"trait Has{names}: {bound}{where} {{}} impl{names} Has{self.named(block['generics'])}"
            if trait["path"] != "Drop":
                if "'_" in subject or "'_" in bound or not names:
                    yield self.use(generics, [], f"fn has<S: {bound}>() {{}} has::<{subject}>(); {' '.join(checks)}")
                else:
                    yield f"const _: () = {{ {proof} for {subject}{where} {{}} }};"
                    if checks:
                        yield self.use(generics, [], " ".join(checks))
            return
        for name, kind, inner in members:
            if kind == "function":
                yield self.function(f"<{subject}>::{name}", inner, generics)
            else:
                yield self.use(generics, [], f"let _: {self.type(inner['type'])} = <{subject}>::{name};")

    def named(self, generics: Json) -> str:
        return angled([parameter["name"] for parameter in generics["params"]])

    def pattern(self, path: str, item: Json, kind: Json) -> tuple[str, str]:
        """A pattern that binds the public fields of a struct or variant, and checks of their types."""
        shape, inner = tagged(kind)
        numbers = [] if inner is None else inner if shape == "tuple" else inner["fields"]
        fields = [field for field in map(self.item, numbers) if field]
        hides = len(fields) < len(numbers) or isinstance(inner, dict) and inner["has_stripped_fields"]
        parts = [f"{f['name']}: _{f['name']}" for f in fields] + [".."] * bool(hides or is_open(item))
        checks = [f"let _: &{self.type(f['inner']['struct_field'])} = _{f['name']};" for f in fields]
        if fields and ".." not in parts:
            values = ", ".join(f"{field['name']}: any()" for field in fields)
            checks.append(f"if false {{ let _: {self.self_type} = {path} {{ {values} }}; }}")
        return f"{path} {{ {', '.join(parts)} }}", " ".join(checks)

    def uses(self, path: str, item: Json) -> Iterator[str]:
        yield f"const _: () = {{ use {path}; }};"
        kind, inner = tagged(item["inner"]) if item else ("foreign", None)
        if kind == "function":
            yield self.function(path, inner, [])
        elif kind in ("constant", "static"):
            yield self.use([], [], f"let _: &{self.type(inner['type'])} = &{path};")
        elif kind == "type_alias":
            alias = path + self.named(inner["generics"])
            yield self.use([inner["generics"]], [f"a: {alias}"], f"let _: {self.type(inner['type'])} = a;")
        elif kind == "trait":
            yield self.implementer(path, inner)
            for block in map(self.item, inner["implementations"]):
                yield from self.implementation(block["inner"]["impl"])
        elif kind in ("struct", "enum"):
            self.self_type = path + self.named(inner["generics"])
            if kind == "struct":
                arms = [self.pattern(path, item, inner["kind"])]
            else:
                variants = map(self.item, inner["variants"])
                arms = [self.pattern(f"{path}::{v['name']}", v, v["inner"]["variant"]["kind"]) for v in variants]
                arms += [("_", "")] * (is_open(item) or inner["has_stripped_variants"])
            body = " ".join(f"{pattern} => {{ {checks} }}" for pattern, checks in arms)
            yield self.use([inner["generics"]], [f"a: &{self.self_type}"], f"match a {{ {body} }}")
            for block in map(self.item, inner["impls"]):
                yield from self.implementation(block["inner"]["impl"], inner["generics"])

    def implementer(self, path: str, trait: Json) -> str:
        """Implements the whole trait twice over: with every method, and with only those that it requires."""
        methods = [(item["name"], item["inner"].get("function")) for item in map(self.item, trait["items"])]
        sealed = any(
            "trait_bound" in bound and "Sealed" in bound["trait_bound"]["trait"]["path"] for bound in trait["bounds"]
        )
        if sealed or not all(function for _, function in methods) or trait["generics"]["params"]:
            print(f"note: only the name and the implementers of {path} are checked", file=sys.stderr)
            return ""
        self.self_type = "Self"

        def method(name: str, function: Json) -> str:
            names, where = self.generics(function["generics"])
            signature = function["sig"]
            inputs = ", ".join(f"{n if n == 'self' else '_'}: {self.type(t)}" for n, t in signature["inputs"])
            output = f" -> {self.type(signature['output'])}" if signature["output"] else ""
            return f"{'unsafe ' * function['header']['is_unsafe']}fn {name}{names}({inputs}){output}{where} {{ any() }}"

        def block(name: str, every: bool) -> str:
            body = " ".join(method(n, f) for n, f in methods if every or not f["has_body"])
            return f"#[derive(Debug)] struct {name}; {'unsafe ' * trait['is_unsafe']}impl {path} for {name} {{ {body} }}"

        return f"const _: () = {{ {block('Every', True)} {block('Required', False)} }};"


def is_open(item: Json) -> bool:
    return "non_exhaustive" in item["attrs"]


def main() -> None:
    crates = [Crate(file) for file in sys.argv[1:]]
    print("//! Uses every documented item of the release. Written by `.ci/compatibility/record`.")
    print("#![allow(warnings, unsafe_code)]\nuse std::{marker::PhantomData, mem::forget};\nfn any<T>() -> T { loop {} }")
    lines = [line for crate in crates for path, item in crate.exports for line in crate.uses(path, item)]
    print("\n".join(dict.fromkeys(filter(None, lines))))


main()
