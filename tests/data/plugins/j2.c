/* Von Mises plasticity with linear hardening, as a UMAT.
   PROPS: Young's modulus, Poisson's ratio, yield stress, slope, largest strain increment.
   STATEV: the equivalent plastic strain. */
#include <math.h>
#include <stddef.h>
#include <string.h>

void umat_(double *stress, double *statev, double *ddsdde, double *sse, double *spd, double *scd,
           double *rpl, double *ddsddt, double *drplde, double *drpldt, double *stran, double *dstran,
           double *time, double *dtime, double *temp, double *dtemp, double *predef, double *dpred,
           char *cmname, int *ndi, int *nshr, int *ntens, int *nstatv, double *props, int *nprops,
           double *coords, double *drot, double *pnewdt, double *celent, double *dfgrd0, double *dfgrd1,
           int *noel, int *npt, int *layer, int *kspt, int *jstep, int *kinc, size_t length) {
    if (length != 80 || memcmp(cmname, "STEEL ", 6) || *ndi != 3 || *nshr != 3 || *ntens != 6
        || *nstatv != 1 || *nprops != 5 || *kinc != 1) {
        stress[0] = NAN;
        return;
    }
    double shear = props[0] / (2 + 2 * props[1]), bulk = props[0] / (3 - 6 * props[1]), slope = props[3];
    double swelling = dstran[0] + dstran[1] + dstran[2], deviator[6], square = 0;
    for (int i = 0; i < 6; i++) {
        if (fabs(dstran[i]) > props[4]) *pnewdt = 0.5;
        stress[i] += i < 3 ? bulk * swelling + 2 * shear * (dstran[i] - swelling / 3) : shear * dstran[i];
    }
    for (int i = 0; i < 6; i++) {
        deviator[i] = stress[i] - (i < 3) * (stress[0] + stress[1] + stress[2]) / 3;
        square += (i < 3 ? 1.5 : 3) * deviator[i] * deviator[i];
    }
    double mises = sqrt(square), excess = mises - props[2] - slope * statev[0], shrinkage = 0, along = 0;
    if (excess > 1e-9 * props[2]) {
        double increment = excess / (3 * shear + slope);
        statev[0] += increment;
        shrinkage = 3 * shear * increment / mises;
        along = 3 * shear * (3 * shear / (3 * shear + slope) - shrinkage) / square;
    }
    double reduced = shear * (1 - shrinkage);
    for (int i = 0; i < 6; i++) {
        stress[i] -= shrinkage * deviator[i];
        for (int j = 0; j < 6; j++)
            ddsdde[i + 6 * j] = (i < 3 && j < 3) * (bulk - 2 * reduced / 3)
                + (i == j) * (i < 3 ? 2 : 1) * reduced - along * deviator[i] * deviator[j];
    }
}
