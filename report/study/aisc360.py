"""The checks of AISC 360 written out, in its own symbols: x is the strong axis."""

from collections.abc import Mapping

from betaframe.fem import ISection, Section

from .steps import Step, from_diagram, in_segment


def steps(clause: str, q: Mapping[str, float], shape: Section) -> tuple[dict[str, Step], list[str]]:
    """From the check's quantities and the member's own. The last goal is the utilization `u`."""

    def step(key: str, meaning: str, kind: str = "", formula: str = "") -> Step:
        return Step(meaning, kind, q.get(key), formula)

    def factor(kind: str) -> Step:
        if f"factor {kind}" in q:
            return step(f"factor {kind}", f"model factor, {kind}")
        return Step("resistance factor", "", 0.9)

    is_held, is_free = "Fe" not in q, "Lb" in q
    is_stocky = is_held or q["steel fy"] <= 2.25 * q["Fe"]
    critical = "F_y" if is_held else "0.658**(F_y/F_e)*F_y" if is_stocky else "0.877*F_e"
    flexure = "φ_b*F_y*Z_x"
    if is_free and q["Lb"] > q["Lr"]:
        flexure = "φ_LT*min(F_crb*S_x, F_y*Z_x)" if isinstance(shape, ISection) else ""
    elif is_free and q["Lb"] > q["Lp"]:
        inelastic = "C_b*(M_p - (M_p - 0.7*F_y*S_x)*(L_b - L_p)/(L_r - L_p))"
        flexure = f"min(φ_LT*{inelastic}, φ_b*M_p)"
    elastic = "C_b*π**2*E/(L_b/r_ts)**2*sqrt(1 + 0.078*J/(S_x*h_o)*(L_b/r_ts)**2)"
    tension = q.get("phi Pn tension", q.get("Nt", 0.0))
    is_pulled = "phi Pn" not in q or q["tension"] / tension > q["compression"] / q["phi Pn"]
    axial = "T_r/T_c" if is_pulled else "P_r/P_c"
    m = "(M_rx/M_cx + M_ry/M_cy)" if "M weak" in q else "M_rx/M_cx"
    ratios = {
        "D2": "T_r/T_c",
        "E": "P_r/P_c",
        "G": "max(V_r/V_c, V_ry/V_cy)" if "V weak" in q else "V_r/V_c",
        "H1-1a": f"{axial} + 8/9*{m}",
        "H1-1b": f"{axial}/2 + {m}",
    }
    found = {
        "T_r": step("tension", "greatest tension", "force"),
        "P_r": step("compression", "greatest compression", "force"),
        "M_rx": step("M segment", in_segment(q), "moment"),
        "M_ry": step("M weak", "greatest moment about the weak axis", "moment"),
        "V_r": step("V strong", "greatest shear along the web", "force"),
        "V_ry": step("V weak", "greatest shear along the flanges", "force"),
        "F_y": step("steel fy", "yield stress", "stress"),
        "E": step("steel E", "modulus of elasticity", "stress"),
        "A_g": step("A", "gross area", "area"),
        "A_e": step("Ae", "effective area, E7", "area"),
        "I_x": step("Iz", "second moment, strong axis", "inertia"),
        "I_y": step("Iy", "second moment, weak axis", "inertia"),
        "Z_x": step("Zz", "plastic modulus", "modulus"),
        "S_x": step("Wz", "elastic modulus", "modulus"),
        "J": step("J", "torsion constant", "inertia"),
        "C_w": step("Iw", "warping constant", "warping"),
        "d": step("height", "depth", "length"),
        "t_f": step("flange_thickness", "flange", "length"),
        "L_cx": step("Lc strong", "effective length, strong axis", "length"),
        "L_cy": step("Lc weak", "effective length, weak axis", "length"),
        "L_b": step("Lb", "length between lateral restraints", "length"),
        **from_diagram(q, "Cb", "C_b", "(F1-1)", "12.5*M_rx/(2.5*M_rx + 3*M_A + 4*M_B + 3*M_C)"),
        "φ_t": factor("axial"),
        "φ_c": factor("axial" if is_held else "buckling"),
        "φ_b": factor("bending"),
        "φ_LT": factor("buckling"),
        "r_x": step("_rx", "radius of gyration", "length", "sqrt(I_x/A_g)"),
        "r_y": step("_ry", "radius of gyration", "length", "sqrt(I_y/A_g)"),
        "h_o": step("_ho", "between the flanges' centroids", "length", "d - t_f"),
        "r_ts": step("_rts", "(F2-7)", "length", "sqrt(sqrt(I_y*C_w)/S_x)"),
        "T_c": Step("(D2-1)", "force", tension, "φ_t*F_y*A_g"),
        "F_e": step("Fe", "elastic buckling stress, E3 or E4", "stress", "π**2*E/λ**2"),
        "λ": Step("slenderness", formula="max(L_cx/r_x, L_cy/r_y)"),
        "F_cr": step("Fcr", "(E3-2)" if is_stocky else "(E3-3)", "stress", critical),
        "P_c": step("phi Pn", "(E3-1) or (E7-1)", "force", "φ_c*F_cr*A_e"),
        "M_p": Step("(F2-1)", "moment", None, "F_y*Z_x"),
        "L_p": step("Lp", "limit of yielding", "length", "1.76*r_y*sqrt(E/F_y)"),
        "L_r": step("Lr", "limit of inelastic buckling, (F2-6) or (F7-13)", "length"),
        "F_crb": Step("(F2-4)", "stress", None, elastic),
        "M_cx": step("phi Mn strong", "flexural strength, chapter F", "moment", flexure),
        "M_cy": step("phi Mn weak", "flexural strength, weak axis", "moment"),
        "V_c": step("phi Vn strong", "shear strength, chapter G", "force"),
        "V_cy": step("phi Vn weak", "shear strength along the flanges", "force"),
        "u": Step(f"utilization by {clause}", "", q["ratio"], ratios.get(clause, "")),
    }
    if not (q.get("Lc strong") or q.get("Lc weak")):
        found["F_e"] = step("Fe", "elastic buckling stress, E4", "stress")
    return found, ["u"]
