"""What `points.double` and `points.add` do, one operation to a line, for the machine code to run.

(x, y, z) is the point so far, and (other_x, other_y) an entry of a table. The arithmetic is
modulo P. A program gives whether its last result is other than 0.
"""

# The numbers in the buffer, after multiplication's own. `modulus` is P, and `zero` stays 0.
NUMBERS = ("modulus", "zero", "one", "x", "y", "z", "other_x", "other_y", "run", "rise", "a", "b")

PROGRAMS = {
    "NEGATE_OTHER": """
        other_y = zero - other_y
    """,
    "TAKE_OTHER": """
        x = other_x + zero
        y = other_y + zero
        z = one + zero
    """,
    "DOUBLE": """
        a = z * z
        b = x - a
        a = x + a
        a = a * b
        rise = a + a
        rise = rise + a     # the slope: 3 (x - z^2) (x + z^2)
        a = y + y
        z = a * z
        a = a * y           # 2 y^2
        b = a + a
        a = a * b           # 8 y^4
        b = b * x           # 4 x y^2
        x = rise * rise
        x = x - b
        x = x - b
        b = b - x
        y = rise * b
        y = y - a
    """,
    "FIND_RUN": """
        a = z * z
        b = a * z
        b = b * other_y
        rise = b - y
        a = a * other_x
        run = a - x
    """,
    "HAS_RISE": """
        rise = rise + zero
    """,
    "FINISH_ADDING": """
        z = z * run
        a = run * run
        b = a * run         # run^3
        a = a * x           # x run^2
        x = rise * rise
        x = x - b
        x = x - a
        x = x - a
        a = a - x
        a = a * rise
        y = y * b
        y = a - y
    """,
    # Modulo N, or whatever stands in `modulus`. The pairs are (x, y) and (other_x, other_y).
    "INVERT": """
        x = other_x invert modulus
    """,
}
