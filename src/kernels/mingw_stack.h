/* On Windows the stack is aligned to 16 bytes, yet gcc spills wider vectors to it with moves that
 * fault unless they are aligned to 32 or 64. These macros make the assembler write the unaligned
 * move for each aligned one, which is as fast. A flag would do the same, but CRAN allows none.
 *
 * The macros belong to this translation unit, so they do not survive link-time optimization. clang
 * aligns the stack itself. `make windows` checks that no aligned move is left. */
#ifndef TENSOROPT_MINGW_STACK_H
#define TENSOROPT_MINGW_STACK_H

#if defined(_WIN32) && !defined(__clang__)
#define UNALIGN(aligned, unaligned)                                                                \
  __asm__(".macro " #aligned " operands:vararg\n" #unaligned " \\operands\n.endm")
UNALIGN(vmovapd, vmovupd);
UNALIGN(vmovaps, vmovups);
UNALIGN(vmovdqa, vmovdqu);
UNALIGN(vmovdqa32, vmovdqu32);
UNALIGN(vmovdqa64, vmovdqu64);
#undef UNALIGN
#endif

#endif
