/* GCC joins a sine and a cosine into this call. Windows lacks it, and MinGW's is inexact. */

double sin(double x);
double cos(double x);

void sincos(double x, double* sine, double* cosine) {
    *sine = sin(x);
    *cosine = cos(x);
}
