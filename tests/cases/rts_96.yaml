# The 96 units of the IEEE reliability test system, from pglib-opf case73_ieee_rts (CC BY 4.0).
# The ramps, batteries, daily load and links are invented.
version: 1
name: rts_96
power_unit: MW
currency: USD
demand:
  board: g1
  load: [5737.5, 5962.5, 5805, 5737.5, 5793.75, 6120, 7267.5, 7717.5, 8336.25, 8257.5, 8415, 8550,
    8482.5, 7875, 7717.5, 8100, 8032.5, 8561.25, 8178.75, 8032.5, 6952.5, 6570, 6502.5, 6120]
topology:
  one_way: [[g2, g1], [g3, g2], [g4, g3], [g5, g4], [g6, g5], [g7, g6], [g8, g7], [g9, g8], [g10,
    g9], [g11, g10], [g12, g11], [g13, g12], [g14, g13], [g15, g14], [g16, g15], [g17, g16], [g18,
    g17], [g19, g18], [g20, g19], [g21, g20], [g22, g21], [g23, g22], [g24, g23], [g25, g24], [g26,
    g25], [g27, g26], [g28, g27], [g29, g28], [g30, g29], [g31, g30], [g32, g31], [g33, g32], [g34,
    g33], [g35, g34], [g36, g35], [g37, g36], [g38, g37], [g39, g38], [g40, g39], [g41, g40], [g42,
    g41], [g43, g42], [g44, g43], [g45, g44], [g46, g45], [g47, g46], [g48, g47], [g49, g48], [g50,
    g49], [g51, g50], [g52, g51], [g53, g52], [g54, g53], [g55, g54], [g56, g55], [g57, g56], [g58,
    g57], [g59, g58], [g60, g59], [g61, g60], [g62, g61], [g63, g62], [g64, g63], [g65, g64], [g66,
    g65], [g67, g66], [g68, g67], [g69, g68], [g70, g69], [g71, g70], [g72, g71], [g73, g72], [g74,
    g73], [g75, g74], [g76, g75], [g77, g76], [g78, g77], [g79, g78], [g80, g79], [g81, g80], [g82,
    g81], [g83, g82], [g84, g83], [g85, g84], [g86, g85], [g87, g86], [g88, g87], [g89, g88], [g90,
    g89], [g91, g90], [g92, g91], [g93, g92], [g94, g93], [g95, g94], [g96, g95], [g1, g96], [g46,
    g72], [g7, g46], [g57, g7], [g13, g57], [g4, g13], [g15, g4], [g6, g15], [g66, g6], [g9, g66],
    [g86, g9], [g62, g86], [g14, g62], [g67, g14], [g88, g67], [g71, g88], [g58, g71], [g17, g58],
    [g80, g17], [g49, g80], [g20, g49], [g26, g20], [g36, g26], [g33, g36], [g30, g33], [g65, g30],
    [g54, g65], [g75, g54], [g21, g75], [g60, g21], [g19, g60], [g79, g19], [g59, g79], [g35, g59],
    [g41, g35], [g84, g41], [g22, g84], [g83, g22], [g63, g83], [g77, g63], [g47, g77], [g34, g47],
    [g45, g34], [g68, g45], [g43, g68], [g11, g43], [g76, g11], [g3, g76], [g78, g3], [g90, g78],
    [g29, g90], [g56, g29], [g5, g56], [g38, g5], [g94, g38], [g53, g94], [g37, g53], [g40, g37],
    [g55, g40], [g69, g55], [g10, g69], [g89, g10], [g39, g89], [g92, g39], [g16, g92], [g85, g16],
    [g70, g85], [g61, g70], [g74, g61], [g18, g74], [g1, g18], [g64, g1], [g91, g64], [g23, g91],
    [g93, g23], [g44, g93], [g87, g44], [g81, g87], [g12, g81], [g25, g12], [g96, g25], [g52, g96],
    [g48, g52], [g27, g48], [g32, g27], [g50, g32], [g95, g50], [g28, g95], [g8, g28], [g51, g8],
    [g31, g51], [g2, g31], [g82, g2], [g24, g82], [g73, g24], [g42, g73], [g72, g42]]
boards:
  g1: &like_g1
    generator: {cost: {constant: 400.6849, linear: 130, quadratic: 0}, min: 16, max: 20, ramp_up: 6, ramp_down: 6}
    storage: {max: 4, initial: 0}
  g2: &like_g2
    generator: {cost: {constant: 400.6849, linear: 130, quadratic: 0}, min: 16, max: 20, ramp_up: 6, ramp_down: 6}
  g3: &like_g3
    generator: {cost: {constant: 212.3076, linear: 16.0811, quadratic: 0.014142}, min: 15.2, max: 76, ramp_up: 22.8, ramp_down: 22.8}
  g4: &like_g4
    generator: {cost: {constant: 212.3076, linear: 16.0811, quadratic: 0.014142}, min: 15.2, max: 76, ramp_up: 22.8, ramp_down: 22.8}
    storage: {max: 15.2, initial: 0}
  g5: *like_g2
  g6: *like_g2
  g7: *like_g4
  g8: *like_g3
  g9: &like_g9
    generator: {cost: {constant: 781.521, linear: 43.6615, quadratic: 0.052672}, min: 25, max: 100, ramp_up: 30, ramp_down: 30}
  g10: &like_g10
    generator: {cost: {constant: 781.521, linear: 43.6615, quadratic: 0.052672}, min: 25, max: 100, ramp_up: 30, ramp_down: 30}
    storage: {max: 20, initial: 0}
  g11: *like_g9
  g12: &like_g12
    generator: {cost: {constant: 832.7575, linear: 48.5804, quadratic: 0.00717}, min: 69, max: 197, ramp_up: 59.1, ramp_down: 59.1}
  g13: &like_g13
    generator: {cost: {constant: 832.7575, linear: 48.5804, quadratic: 0.00717}, min: 69, max: 197, ramp_up: 59.1, ramp_down: 59.1}
    storage: {max: 39.4, initial: 0}
  g14: *like_g12
  g15: &like_g15
    generator: {cost: {constant: 86.3852, linear: 56.564, quadratic: 0.328412}, min: 2.4, max: 12, ramp_up: 3.6, ramp_down: 3.6}
  g16: &like_g16
    generator: {cost: {constant: 86.3852, linear: 56.564, quadratic: 0.328412}, min: 2.4, max: 12, ramp_up: 3.6, ramp_down: 3.6}
    storage: {max: 2.4, initial: 0}
  g17: *like_g15
  g18: *like_g15
  g19: *like_g16
  g20: &like_g20
    generator: {cost: {constant: 382.2391, linear: 12.3883, quadratic: 0.008342}, min: 54.3, max: 155, ramp_up: 46.5, ramp_down: 46.5}
  g21: *like_g20
  g22: &like_g22
    generator: {cost: {constant: 395.3749, linear: 4.4231, quadratic: 0.000213}, min: 100, max: 400, ramp_up: 120, ramp_down: 120}
    storage: {max: 80, initial: 0}
  g23: &like_g23
    generator: {cost: {constant: 395.3749, linear: 4.4231, quadratic: 0.000213}, min: 100, max: 400, ramp_up: 120, ramp_down: 120}
  g24: &like_g24
    generator: {cost: {constant: 0.001, linear: 0.001, quadratic: 0}, min: 10, max: 50, ramp_up: 15, ramp_down: 15}
  g25: &like_g25
    generator: {cost: {constant: 0.001, linear: 0.001, quadratic: 0}, min: 10, max: 50, ramp_up: 15, ramp_down: 15}
    storage: {max: 10, initial: 0}
  g26: *like_g24
  g27: *like_g24
  g28: *like_g25
  g29: *like_g24
  g30: *like_g20
  g31: &like_g31
    generator: {cost: {constant: 382.2391, linear: 12.3883, quadratic: 0.008342}, min: 54.3, max: 155, ramp_up: 46.5, ramp_down: 46.5}
    storage: {max: 31, initial: 0}
  g32: &like_g32
    generator: {cost: {constant: 665.1094, linear: 11.8495, quadratic: 0.004895}, min: 140, max: 350, ramp_up: 105, ramp_down: 105}
  g33: *like_g2
  g34: *like_g1
  g35: *like_g3
  g36: *like_g3
  g37: *like_g1
  g38: *like_g2
  g39: *like_g3
  g40: *like_g4
  g41: *like_g9
  g42: *like_g9
  g43: *like_g10
  g44: *like_g12
  g45: *like_g12
  g46: *like_g13
  g47: *like_g15
  g48: *like_g15
  g49: *like_g16
  g50: *like_g15
  g51: *like_g15
  g52: *like_g31
  g53: *like_g20
  g54: *like_g23
  g55: *like_g22
  g56: *like_g24
  g57: *like_g24
  g58: *like_g25
  g59: *like_g24
  g60: *like_g24
  g61: *like_g25
  g62: *like_g20
  g63: *like_g20
  g64:
    generator: {cost: {constant: 665.1094, linear: 11.8495, quadratic: 0.004895}, min: 140, max: 350, ramp_up: 105, ramp_down: 105}
    storage: {max: 70, initial: 0}
  g65: *like_g2
  g66: *like_g2
  g67: *like_g4
  g68: *like_g3
  g69: *like_g2
  g70: *like_g1
  g71: *like_g3
  g72: *like_g3
  g73: *like_g10
  g74: *like_g9
  g75: *like_g9
  g76: *like_g13
  g77: *like_g12
  g78: *like_g12
  g79: *like_g16
  g80: *like_g15
  g81: *like_g15
  g82: *like_g16
  g83: *like_g15
  g84: *like_g20
  g85: *like_g31
  g86: *like_g23
  g87: *like_g23
  g88: *like_g25
  g89: *like_g24
  g90: *like_g24
  g91: *like_g25
  g92: *like_g24
  g93: *like_g24
  g94: *like_g31
  g95: *like_g20
  g96: *like_g32
