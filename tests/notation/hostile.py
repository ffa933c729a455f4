"""Answers built to exhaust a checker. The benchmarks time them too."""

import sympy

TOO_LARGE = [
    "9^9^9^9", "(10^9)!", "(" * 4000, "(" * 2000 + "1" + ")" * 2000, "1e999999999", "9" * 4500,
    "-" * 3000 + "1", "x^" * 2000 + "x", "2^2^2^2^2^pi", "exp(exp(exp(exp(9))))", "(2x)^(10^9)",
    "((x^9999)^9999)^9999", "binomial(10^9, 10^8)", "400!*" * 700 + "1", "x" * 10**6,
    "sum(1/k, k, 1, 10^12)", "prod(k, k, 1, 10^9)", "(x-x+9)^9^9^9", "1/(exp(exp(100))-1)",
    "exp(10^9*ln(9))", "sqrt " * 900 + "x", "((9!)!)!", "e^e^e^e^e", "x^(10^990)",
    "sum(sum(sum(a*b*c*x, a, 1, 999), b, 1, 999), c, 1, 999)",
]  # fmt: skip
AWKWARD = [
    "(x+y+1)^9999", "(x+1)^5000 - (x+2)^5000", "x^x^x^x^x^x", "exp(exp(exp(x)))", "(x^y)!",
    "sqrt(10^990 + 7)", "sqrt(x^5000 - 3x^77 + 1)", "(10^100+267)^(9999/10000)", "2^(x+10^999)",
    "+".join(f"1/(x+{n}y)" for n in range(1, 300)), "min(" + ",".join(f"x+{n}y^{n}" for n in range(50)) + ")",
    "+".join(f"|x-{n}y|" for n in range(1, 300)), "sum(1/n^2, n, 1, oo)", "sum(x^n^n, n, 1, oo)",
    "sum(n^n, n, 1, x^x)", "sin(10^990 x)", "sum(x^n*9^(9999n), n, 9999, oo)", "xy" * 2400,
    "sum(sum(sum(a*b*c*x, a, 1, 50), b, 1, 50), c, 1, 50)", "1 " * 2400, "1," * 2400, "1" * 3000 + " x",
    "x_{" * 1500, r"\frac" * 900, r"\begin{matrix}" * 350, "2^(1/10^990)", "floor(exp(exp(x)))",
    "x^9999 + y^9999 = (x+y)^77", "exp(x y) = x^y + sin(x)", "x^24 - 10^990 x^7 + y = 5", "(x!)! < y",
    "(x+y)^60 = (x+2y+1)^59", "1" * 60 + "." * 60 + "z", "1.1" * 1500, " " * 4999 + "?", "π(" * 25 + "x" + ")" * 25,
]  # fmt: skip
ENDLESS: list = []
ENDLESS.append(ENDLESS)
OBJECTS = [
    None, ..., True, object(), b"4", {4}, 1j, float("nan"), float("inf"), 10**5000, range(10**12),
    ENDLESS, [[1] * 50] * 1000, [], {}, print, sympy.I, sympy.zoo, sympy.true, sympy.Integer(10) ** 5000,
    sympy.Pow(9, sympy.Pow(9, 9**9, evaluate=False), evaluate=False), sympy.Integral(sympy.Symbol("x")),
    sympy.Float("1e100000"), "\ud800", "\0",
]  # fmt: skip
KEYS = ["4", "x/y", "x = y", "x < y", "[1, 2]"]
