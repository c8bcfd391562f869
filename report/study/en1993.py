"""The checks of EN 1993-1-1 written out, in its own symbols: y is the strong axis."""

from collections.abc import Mapping

from betaframe.fem import Box, ISection, Section, Tube

from .labels import rounded
from .steps import Step, from_diagram, in_segment, unread

Steps = dict[str, Step]

_WAYS = {"strong": "y", "weak": "z", "torsional": "T"}
_KINDS = {"axial": "N", "bending": "M", "shear": "V", "buckling": "b"}


def steps(clause: str, q: Mapping[str, float], shape: Section) -> tuple[Steps, list[str]]:
    """From the check's quantities and the member's own. The last goal is the utilization `u`."""
    check = _Check(q, shape)
    found = check.given() | check.struts(is_alone=clause == "6.3.1") | check.resistances()
    goals = ["class"] if "class" in q and clause not in ("6.2.3", "6.2.6") else []
    if clause in ("6.2.4", "6.3.1"):
        found["class"], goals = found["class"]._replace(value=q["class in compression"]), ["class"]
    if clause == "6.2.9":
        more, formula = check.cross_section()
        found, goals = found | more, [*goals, "η"]
    elif clause in ("6.3.2", "6.61", "6.62"):
        found |= check.lateral() | check.interaction()
        weak = {x: f" + k_{x}z*M_z_Ed/M_z_Rd" * ("kzz" in q) for x in "yz"}
        formula = {
            "6.3.2": "M_y_Ed/M_b_Rd",
            "6.61": f"n_y + k_yy*M_y_Ed/M_b_Rd{weak['y']}",
            "6.62": f"n_z + k_zy*M_y_Ed/M_b_Rd{weak['z']}",
        }[clause]
    else:
        shear = "V_z_Ed/V_pl_z_Rd"
        if "V weak" in q:
            both = "sqrt(V_z_Ed**2 + V_y_Ed**2)/V_pl_z_Rd"
            shear = both if isinstance(shape, Tube) else f"max({shear}, V_y_Ed/V_pl_y_Rd)"
        ratios = {"6.2.3": "N_t_Ed/N_t_Rd", "6.2.4": "N_Ed/N_c_Rd", "6.3.1": "N_Ed/N_b_Rd"}
        formula = (ratios | {"6.2.6": shear}).get(clause, "")
    return found | {"u": Step(f"utilization by {clause}", "", q["ratio"], formula)}, [*goals, "u"]


class _Check:
    def __init__(self, q: Mapping[str, float], shape: Section) -> None:
        self.q, self.shape, self.is_open = q, shape, isinstance(shape, ISection)
        self.is_plastic = q.get("class", 1) < 2.5
        self.modulus = "W_pl" if self.is_plastic else "W_el"
        is_random = "factor axial" in q
        self.M0, self.M1 = (
            {kind: f"γ_{x if is_random else name}" for kind, x in _KINDS.items()}
            for name in ("M0", "M1")
        )

    def step(self, key: str, meaning: str, kind: str = "", formula: str = "") -> Step:
        return Step(meaning, kind, self.q.get(key), formula)

    def given(self) -> Steps:
        q, step = self.q, self.step
        plates = f"web c/t = {q.get('web c/t', 0):.3g}, flange c/t = {q.get('flange c/t', 0):.3g}"
        plates = f"d/t = {q.get('web c/t', 0):.3g}" if isinstance(self.shape, Tube) else plates
        found = {
            "class": step("class", f"by Table 5.2, with {plates}"),
            "N_t_Ed": step("tension", "greatest tension", "force"),
            "N_Ed": step("compression", "greatest compression", "force"),
            "M_y_Ed": step("M segment", in_segment(q), "moment"),
            "M_z_Ed": step("M weak", "greatest moment about the weak axis", "moment"),
            "V_z_Ed": step("V strong", "greatest shear along the web", "force"),
            "V_y_Ed": step("V weak", "greatest shear along the flanges", "force"),
            "f_y": step("steel fy", "yield strength", "stress"),
            "E": step("steel E", "modulus of elasticity", "stress"),
            "G": step("steel G", "shear modulus", "stress"),
            "A": step("A", "area", "area"),
            "A_eff": step("A eff", "effective area in compression, EN 1993-1-5", "area"),
            "I_t": step("J", "torsion constant", "inertia"),
            "I_w": step("Iw", "warping constant", "warping"),
            "b": step("width", "width", "length"),
            "t_f": step("flange_thickness" if self.is_open else "thickness", "flange", "length"),
            "γ_M0": step("gamma M0", "partial factor"),
            "γ_M1": step("gamma M1", "partial factor"),
        }
        for axis, own, name in (("y", "z", "strong"), ("z", "y", "weak")):
            found |= {
                f"I_{axis}": step(f"I{own}", f"second moment, {name} axis", "inertia"),
                f"W_pl_{axis}": step(f"Z{own}", f"plastic modulus, {name} axis", "modulus"),
                f"W_el_{axis}": step(f"W{own}", f"elastic modulus, {name} axis", "modulus"),
            }
        for kind, letter in _KINDS.items():
            if factor := q.get(f"factor {kind}"):
                found[f"γ_{letter}"] = Step(f"inverse of the model factor, {kind}", "", 1 / factor)
        return found

    def resistances(self) -> Steps:
        q, step, γ, W = self.q, self.step, self.M0, self.modulus
        is_alike = all(q.get(f"{x} strong") == q.get(f"{x} weak") for x in ("Ncr", "alpha"))
        ways = (way for way in _WAYS if f"Lcr {way}" in q and not (is_alike and way == "weak"))
        struts = [f"N_b_{_WAYS[way]}_Rd" for way in ways]
        meaning = "in compression" + ", alike about both axes" * (is_alike and "Lcr weak" in q)
        least = f"min({', '.join([*struts, 'N_c_Rd'])})"
        return {
            "N_t_Rd": step("Nt", "(6.6)", "force", f"A*f_y/{γ['axial']}"),
            "N_c_Rd": step("Nc", "(6.10)", "force", f"{self._area(True)}*f_y/{γ['axial']}"),
            "N_b_Rd": step("Nb alone", f"resistance {meaning}", "force", least * bool(struts)),
            "A_v": step("Av", "shear area, 6.2.6(3)", "area"),
            "V_pl_z_Rd": step("Vpl strong", "(6.18)", "force", f"A_v*f_y/(sqrt(3)*{γ['shear']})"),
            "V_pl_y_Rd": step("Vpl weak", "shear resistance along the flanges", "force"),
            "M_c_y_Rd": step("Mc strong", "6.2.5", "moment", f"{W}_y*f_y/{γ['bending']}"),
            "M_c_z_Rd": step("Mc weak", "6.2.5", "moment", f"{W}_z*f_y/{γ['bending']}"),
        }

    def struts(self, is_alone: bool) -> Steps:
        """With a moment, the check has them for the member's class and not for pure compression."""
        q, area, found = self.q, self._area(is_alone), Steps()
        for way, x in _WAYS.items():
            taken = {} if is_alone or x == "T" else q
            critical = f"π**2*E*I_{x}/L_cr_{x}**2"
            critical = "(G*I_t + π**2*E*I_w/L_cr_T**2)*A/(I_y + I_z)" if x == "T" else critical
            phi = f"0.5*(1 + α_{x}*(λ_{x} - 0.2) + λ_{x}**2)"
            chi = f"min(1/(Φ_{x} + sqrt(Φ_{x}**2 - λ_{x}**2)), 1)"
            slenderness, force = (
                f"sqrt({area}*f_y/N_cr_{x})",
                f"χ_{x}*{area}*f_y/{self.M1['buckling']}",
            )
            found |= {
                f"L_cr_{x}": self.step(f"Lcr {way}", f"buckling length, {way}", "length"),
                f"α_{x}": self.step(f"alpha {way}", "imperfection factor, Tables 6.1 and 6.2"),
                f"N_cr_{x}": self.step(f"Ncr {way}", "elastic critical force", "force", critical),
                f"λ_{x}": Step("slenderness (6.50)", "", taken.get(f"lambda {way}"), slenderness),
                f"Φ_{x}": Step("6.3.1.2", formula=phi),
                f"χ_{x}": Step("(6.49)", "", taken.get(f"chi {way}"), chi),
                f"N_b_{x}_Rd": Step("(6.47)", "force", None, force),
            }
            if f"Lcr {way}" not in q:
                found[f"λ_{x}"] = Step(f"slenderness, {way}: it is held throughout", "", 0.0)
                found[f"N_b_{x}_Rd"] = Step("held", "force", None, f"{area}*f_y/{self.M1['axial']}")
        return found

    def lateral(self) -> Steps:
        q, step, W = self.q, self.step, f"{self.modulus}_y"
        if "Mcr" not in q:
            formula = f"{W}*f_y/{self.M1['bending']}"
            return {"M_b_Rd": step("Mb", "with no lateral-torsional buckling", "moment", formula)}
        phi = "0.5*(1 + α_LT*(λ_LT - 0.2) + λ_LT**2)"
        chi = "min(1/(Φ_LT + sqrt(Φ_LT**2 - λ_LT**2)), 1)"
        if not q["is general"]:
            phi = "0.5*(1 + α_LT*(λ_LT - 0.4) + 0.75*λ_LT**2)"
            chi = "min(1/(Φ_LT + sqrt(Φ_LT**2 - 0.75*λ_LT**2)), 1, 1/λ_LT**2)"
        critical = "C_1*P*sqrt(I_w/I_z + G*I_t/P)"
        if q["lever"]:
            critical = "C_1*P*(sqrt(I_w/I_z + G*I_t/P + z**2) - z)"
        serna = "sqrt(35*M_y_Ed**2/(M_y_Ed**2 + 9*M_A**2 + 16*M_B**2 + 9*M_C**2))"
        reduction = "χ_LT_mod" if "f" in q else "χ_LT"
        return {
            "L": step("segment length", "length between lateral restraints", "length"),
            "z": step("lever", "C2 times the load's height", "length"),
            **from_diagram(q, "C1", "C_1", "Serna's formula", serna),
            "α_LT": step("alpha LT", "imperfection factor, Table 6.3"),
            "P": Step("Euler's load between the restraints", "force", None, "π**2*E*I_z/L**2"),
            "M_cr": step("Mcr", "elastic critical moment", "moment", critical),
            "λ_LT": step("lambda LT", "slenderness, 6.3.2.2", "", f"sqrt({W}*f_y/M_cr)"),
            "Φ_LT": Step("6.3.2.2" if q["is general"] else "6.3.2.3", formula=phi),
            "χ_LT": step("chi LT", "(6.56)" if q["is general"] else "(6.57)", "", chi),
            "f": step("f", "for the moment distribution, 6.3.2.3(2)"),
            "χ_LT_mod": step("chi LT mod", "(6.58)", "", "min(χ_LT/f, 1, 1/λ_LT**2)"),
            "M_b_Rd": step("Mb", "(6.55)", "moment", f"{reduction}*{W}*f_y/{self.M1['buckling']}"),
        }

    def interaction(self) -> Steps:
        """Annex B."""
        q, step, plastic = self.q, self.step, self.is_plastic
        slope = {x: f"(min(λ_{x}, 1) - 0.2)" if plastic else f"0.6*min(λ_{x}, 1)" for x in "yz"}
        if plastic and self.is_open:
            slope["z"] = "(2*min(λ_z, 1) - 0.6)"
        k_zy = f"{0.6 if plastic else 0.8}*k_yy"
        if "Cm lateral" in q:
            k_zy = f"1 - {0.1 if plastic else 0.05}*min(λ_z, 1)*n_z/(C_mLT - 0.25)"
            k_zy = f"min({k_zy}, 0.6 + λ_z)" if plastic else k_zy
        weak = "min(N_b_z_Rd, N_b_T_Rd)" if "Lcr torsional" in q else "N_b_z_Rd"
        return {
            "C_my": self._Cm("strong"),
            "C_mz": self._Cm("weak"),
            "C_mLT": self._Cm("lateral"),
            "n_y": step("n strong", "compression, strong axis", "", "N_Ed/N_b_y_Rd"),
            "n_z": step("n weak", "compression, weak axis", "", f"N_Ed/{weak}"),
            "k_yy": step("kyy", "Table B.1", "", f"C_my*(1 + {slope['y']}*n_y)"),
            "k_zz": step("kzz", "Table B.1", "", f"C_mz*(1 + {slope['z']}*n_z)"),
            "k_yz": step("kyz", "Table B.1", "", "0.6*k_zz" if plastic else "k_zz"),
            "k_zy": step("kzy", f"Table B.{1 + ('Cm lateral' in q)}", "", k_zy),
            "M_z_Rd": Step(
                "weak axis", "moment", None, f"{self.modulus}_z*f_y/{self.M1['bending']}"
            ),
        }

    def cross_section(self) -> tuple[Steps, str]:
        """The code's left side η is not in proportion to the loads. `u` is, and is 1 where η is."""
        q, step, is_biaxial = self.q, self.step, "M weak section" in self.q
        My = "M_V_y_Rd" if q["rho"] else "M_c_y_Rd"
        found = {
            "N_Ed": step("N section", "axial force at the worst section", "force"),
            "M_y_Ed": step("M strong section", "moment there", "moment"),
            "M_z_Ed": step("M weak section", "moment there, weak axis", "moment"),
            "M_V_y_Rd": step("MV strong", f"reduced for shear, with ρ = {q['rho']:.3g}", "moment"),
            "n": Step("6.2.9", formula=f"N_Ed*{self.M0['axial']}/({self._area(False)}*f_y)"),
        }
        terms = [f"M_y_Ed/{My}", *["M_z_Ed/M_c_z_Rd"] * is_biaxial]
        if not self.is_plastic:
            total = " + ".join(["n", *terms])
            both = f"n + sqrt(M_y_Ed**2 + M_z_Ed**2)/{My}"
            found["η"] = step("section as printed", "(6.42)", "", total)
            return found, both if is_biaxial and isinstance(self.shape, Tube) else "η"
        left = f"min((1 - n)/(1 - 0.5*a), 1)*{My}"
        left_weak = "(1 - (max(n - a, 0)/(1 - a))**2)*M_c_z_Rd"
        m = f"sqrt(M_y_Ed**2 + M_z_Ed**2)/{My}"
        if isinstance(self.shape, Tube):
            left = left_weak = f"(1 - n**1.7)*{My}"
        elif isinstance(self.shape, Box):
            left_weak, m = "", "(m_y**α + m_z**α)**(1/α)"
        else:
            m = "s + sqrt(s**2 + m_y**2)"
        printed = "(M_y_Ed/M_N_y_Rd)**α + (M_z_Ed/M_N_z_Rd)**β" if is_biaxial else "M_y_Ed/M_N_y_Rd"
        found |= {
            "a": Step("share of the web, 6.2.9.1", formula="min(1 - 2*b*t_f/A, 0.5)"),
            "M_N_y_Rd": step("MN strong", "reduced for the axial force", "moment", left),
            "M_N_z_Rd": step("MN weak", "likewise, weak axis", "moment", left_weak),
            "α": step("exponent strong", "exponent of (6.41)"),
            "β": step("exponent weak", "exponent of (6.41)"),
            "η": step("section as printed", "(6.41)" if is_biaxial else "(6.31)", "", printed),
            "r": Step("what the axial force leaves", formula=f"M_N_y_Rd/{My}"),
            "m_y": Step("strong axis", formula=terms[0]),
            "m_z": Step("weak axis", formula="r*M_z_Ed/M_N_z_Rd"),
            "s": Step(
                "for (6.41) in proportion to the loads", formula="m_z/2*min(m_z/r, 1)**(β - 1)"
            ),
        }
        return found, f"{m if is_biaxial else terms[0]} + 1 - r"

    def _Cm(self, way: str) -> Step:
        q, meaning = self.q, unread(self.q, f"Cm_{way}")
        if f"given Cm_{way}" not in q and f"M {way} 0" in q:
            first, middle, last = (rounded(q[f"M {way} {k}"]) for k in (0, 2, 4))
            meaning = f"Table B.3, with {first} and {last} at the ends and {middle} between"
        return self.step(f"Cm {way}", meaning)

    def _area(self, is_alone: bool) -> str:
        is_slender = self.q.get("class in compression" if is_alone else "class", 1) > 3.5
        return "A_eff" if is_slender else "A"
