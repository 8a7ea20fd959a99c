// On x86 FDK divides with the processor's instruction, which ends the process if the divisor is 0. A change of bitrate
// in loud audio can give ELD's SBR encoder such a divisor. This saturates, as FDK does on other processors.
#pragma once

#if defined(__x86_64__) || defined(__i386__) || defined(_M_X64) || defined(_M_IX86)
#define schur_div trappingDivision
#include "fixpoint_math.h"
#undef schur_div

inline FIXP_DBL saturatingDivision(FIXP_DBL dividend, FIXP_DBL divisor, INT bits) {
  if (divisor == 0) return dividend == 0 ? 0 : MAXVAL_DBL;
  return trappingDivision(dividend, divisor, bits);
}

#define schur_div saturatingDivision
#endif
