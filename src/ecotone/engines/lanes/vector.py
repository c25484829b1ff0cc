"""Write LLVM's vector instructions with Python's operators."""

from collections.abc import Callable
from functools import reduce

from llvmlite import ir

from ecotone.engines.lanes import WIDTH

DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
FLOATS, INTEGERS, FLAGS = (ir.VectorType(kind, WIDTH) for kind in (DOUBLE, INT64, ir.IntType(1)))
SHORT_FLOATS, SHORT_INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(INT32, WIDTH)


def declared(module: ir.Module, name: str, result: ir.Type, *arguments: ir.Type) -> ir.Function:
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, arguments), name)


def _operator(of_floats: str | None, of_others: str | None) -> Callable[["Vector", "Vector | float"], "Vector"]:
    def emit(self: "Vector", other: "Vector | float") -> "Vector":
        method = getattr(self.builder, str(of_floats if self.is_float else of_others))
        return Vector(self.builder, method(self.value, self.like(other).value))

    return emit


class Vector:
    """A vector of floats, integers or flags in the function being built. Operations add instructions."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    @property
    def is_float(self) -> bool:
        return self.value.type in (FLOATS, SHORT_FLOATS)

    @classmethod
    def of(cls, builder: ir.IRBuilder, number: float) -> "Vector":
        return cls(builder, ir.Constant(FLOATS, [float(number)] * WIDTH))

    @classmethod
    def spread(cls, builder: ir.IRBuilder, scalar: ir.Value) -> "Vector":
        """Copy one computed number to every lane."""
        empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
        first = builder.insert_element(empty, scalar, INT32(0))
        return cls(builder, builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INT32, WIDTH), None)))

    @classmethod
    def load(cls, builder: ir.IRBuilder, rows: ir.Value, index: ir.Value) -> "Vector":
        return cls(builder, builder.load(_row(builder, rows, index), align=8))

    def store(self, rows: ir.Value, index: ir.Value) -> None:
        self.builder.store(self.value, _row(self.builder, rows, index), align=8)

    def like(self, other: "Vector | float") -> "Vector":
        if isinstance(other, Vector):
            return other
        number = float(other) if self.is_float else other
        return Vector(self.builder, ir.Constant(self.value.type, [number] * WIDTH))

    __add__ = _operator("fadd", "add")
    __sub__ = _operator("fsub", "sub")
    __mul__ = _operator("fmul", "mul")
    __truediv__ = _operator("fdiv", None)
    __and__ = _operator(None, "and_")
    __or__ = _operator(None, "or_")
    __lshift__ = _operator(None, "shl")
    __rshift__ = _operator(None, "lshr")

    def __neg__(self) -> "Vector":
        return Vector(self.builder, self.builder.fneg(self.value))

    def __invert__(self) -> "Vector":
        return Vector(self.builder, self.builder.xor(self.value, self.like(1).value))

    def __abs__(self) -> "Vector":
        return self.intrinsic("fabs")

    def compare(self, sign: str, other: "Vector | float") -> "Vector":
        """Compare as Python does: only != is true of NaN."""
        method = self.builder.fcmp_unordered if sign == "!=" else self.builder.fcmp_ordered
        return Vector(self.builder, method(sign, self.value, self.like(other).value))

    def __lt__(self, other: "Vector | float") -> "Vector":
        return self.compare("<", other)

    def __gt__(self, other: "Vector | float") -> "Vector":
        return self.compare(">", other)

    def choose(self, if_true: "Vector | float", if_false: "Vector | float") -> "Vector":
        a, b = (x if isinstance(x, Vector) else Vector.of(self.builder, x) for x in (if_true, if_false))
        return Vector(self.builder, self.builder.select(self.value, a.value, b.value))

    def any(self) -> ir.Value:
        packed = ir.IntType(WIDTH)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(self.value, packed), packed(0))

    def cast(self, kind: ir.VectorType) -> "Vector":
        """See the same bits as another type."""
        return Vector(self.builder, self.builder.bitcast(self.value, kind))

    def convert(self, instruction: str, kind: ir.VectorType) -> "Vector":
        """Give the nearest value of another type."""
        return Vector(self.builder, getattr(self.builder, instruction)(self.value, kind))

    def intrinsic(self, name: str, *others: "Vector | float") -> "Vector":
        values = [self.value, *(self.like(other).value for other in others)]
        kind, bits = self.value.type, 64 if self.value.type == FLOATS else 32
        function = declared(self.builder.module, f"llvm.{name}.v{WIDTH}f{bits}", kind, *[kind] * len(values))
        return Vector(self.builder, self.builder.call(function, values))

    def times_plus(self, factor: "Vector | float", term: "Vector | float") -> "Vector":
        """Return self * factor + term, in one instruction where the processor has it."""
        return self.intrinsic("fmuladd", factor, term)

    def by_lane(self, name: str) -> "Vector":
        """Call a function of the C library for one lane after another."""
        builder, function = self.builder, declared(self.builder.module, name, DOUBLE, DOUBLE)

        def replace(vector: ir.Value, lane: int) -> ir.Value:
            result = builder.call(function, [builder.extract_element(vector, INT32(lane))])
            return builder.insert_element(vector, result, INT32(lane))

        return Vector(builder, reduce(replace, range(WIDTH), self.value))


def _row(builder: ir.IRBuilder, rows: ir.Value, index: ir.Value) -> ir.Value:
    return builder.bitcast(builder.gep(rows, [builder.mul(index, INT64(WIDTH))]), FLOATS.as_pointer())


def branch(
    builder: ir.IRBuilder,
    test: ir.Value,
    if_true: Callable[[], Vector],
    if_false: Callable[[], Vector],
    likely: bool | None = None,
) -> Vector:
    """Compute only one of two alternatives. The one that is not `likely` bears the cost of saving registers."""
    arrivals = []
    with builder.if_else(test, likely) as sides:
        for side, compute in zip(sides, (if_true, if_false), strict=True):
            with side:
                arrivals.append((compute().value, builder.block))
    merged = builder.phi(FLOATS)
    for value, block in arrivals:
        merged.add_incoming(value, block)
    return Vector(builder, merged)


def subroutine(name: str, body: Callable[..., Vector], *arguments: Vector, inline: bool = True) -> Vector:
    """Call `body` as a function of the module, so that its instructions are written once."""
    builder = arguments[0].builder
    function = declared(builder.module, f"ecotone.{name}", FLOATS, *[FLOATS] * len(arguments))
    if function.is_declaration:
        function.linkage = "internal"
        function.attributes.add("inlinehint" if inline else "noinline")
        inner = ir.IRBuilder(function.append_basic_block())
        inner.ret(body(*(Vector(inner, argument) for argument in function.args)).value)
    return Vector(builder, builder.call(function, [argument.value for argument in arguments]))
