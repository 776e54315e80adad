#!/usr/bin/env python3
"""Prints a C program that uses every name that some headers declare. Usage: c_names.py HEADER..."""
import re
import sys
from pathlib import Path

headers = [Path(word) for word in sys.argv[1:]]
text = re.sub(r"/\*.*?\*/", "", "".join(header.read_text() for header in headers), flags=re.S)

print("/* Uses every name in the headers of the release. Written by .ci/compatibility/record. */")
print("".join(f'#include "{header.name}"\n' for header in headers), end="")
for name, value in re.findall(r"^(?:#define | {4})([A-Z][a-z]+) (?:= )?(0x\w+)", text, re.M):
    print(f'_Static_assert({name} == {value}, "{name}");')
for spelling, name in re.findall(r"^typedef ([\w ]+) (\w+);", text, re.M):
    print(f'_Static_assert(__builtin_types_compatible_p({name}, {spelling}), "{name}");')

print("void *volatile used;\nvoid cormain(void)\n{")
declared = re.findall(r"^(?:extern )?(?:int|void) (\w+)[(;]", text, re.M)
for name in dict.fromkeys(declared + re.findall(r"^#define (spu_\w+)", text, re.M)):
    print(f"#ifndef {name}\n    used = (void *)&{name};\n#endif")
print("}")
