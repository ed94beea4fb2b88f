/* Warm-rain collision and coalescence: the C interface. Units are SI; see docs/coupling.md.
 *
 * A function that returns int returns a status: 0, an error (positive) or a warning (negative).
 * `message` is NULL, or WARMRAIN_MESSAGE_SIZE chars that receive the reason. Messages count cells,
 * bins and boxes from 1. A NULL that is not allowed gives an error. Arrays must not overlap.
 *
 * An init function sets its handle, to NULL after an error; the matching free function releases
 * it and accepts NULL. Any number of threads may share a handle that is passed as const.
 */
#ifndef WARMRAIN_H
#define WARMRAIN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WARMRAIN_VERSION "0.2.0"
#define WARMRAIN_MESSAGE_SIZE 257

/* The type of the bulk schemes' fields in this build. pkg-config and CMake define the macro, so
 * the type suits their library even if the other precision's header is found first. */
#ifdef WARMRAIN_REAL
typedef WARMRAIN_REAL warmrain_real;
#else
typedef double warmrain_real;
#endif

/* sizeof(warmrain_real) in the library that is linked, to check against this header. */
int warmrain_real_size(void);

enum {
  WARMRAIN_OK = 0,
  WARMRAIN_BAD_ARGUMENT = 1,
  WARMRAIN_BAD_SHAPE = 2,
  WARMRAIN_NOT_INITIALISED = 3,
  WARMRAIN_NOT_FINITE = 4,
  WARMRAIN_OUT_OF_RANGE = 5,
  WARMRAIN_BAD_KERNEL = 6,
  WARMRAIN_BAD_CALIBRATION = 7,
  WARMRAIN_TOO_LARGE = 8,
  WARMRAIN_SUSPECT_UNITS = -1,
  WARMRAIN_TOP_BIN = -2,
  WARMRAIN_OTHER_KERNEL = -3
};

/* Rows of an array of process rates, counted from 0. */
enum {
  WARMRAIN_AUTOCONVERSION_MASS = 0,
  WARMRAIN_ACCRETION_MASS = 1,
  WARMRAIN_AUTOCONVERSION_CLOUD_NUMBER = 2,
  WARMRAIN_ACCRETION_CLOUD_NUMBER = 3,
  WARMRAIN_SELF_COLLECTION_CLOUD_NUMBER = 4,
  WARMRAIN_AUTOCONVERSION_RAIN_NUMBER = 5,
  WARMRAIN_SELF_COLLECTION_RAIN_NUMBER = 6,
  WARMRAIN_BREAKUP_RAIN_NUMBER = 7,
  WARMRAIN_ADJUSTMENT_MASS = 8,
  WARMRAIN_ADJUSTMENT_RAIN_NUMBER = 9,
  WARMRAIN_PROCESS_COUNT = 10
};

typedef struct warmrain_kernel_t warmrain_kernel_t;
typedef struct warmrain_scheme_t warmrain_scheme_t;
typedef struct warmrain_bin_solver_t warmrain_bin_solver_t;

/* A list of settings may be NULL if its count is 0. */
typedef struct {
  const char *name;
  double value;
} warmrain_setting_t;

/* ---- Kernels ---- */

/* name: "golovin", "long_golovin", "long", "hall" or "turbulent". */
int warmrain_init_kernel(warmrain_kernel_t **kernel, const char *name,
                         const warmrain_setting_t *settings, int setting_count, char *message);

/* mass[n] rising [kg]; values[n][n] symmetric [m3 s-1]. */
int warmrain_init_table_kernel(warmrain_kernel_t **kernel, int n, const double *mass,
                               const double *values, char *message);

/* Replaces Hall's efficiencies: collector radius[radii] [m], ratio[ratios] of smaller to larger
 * radius, efficiency[ratios][radii]. */
int warmrain_set_efficiency(warmrain_kernel_t *kernel, int radii, const double *radius, int ratios,
                            const double *ratio, const double *efficiency, char *message);

/* Multiplies the turbulent kernel by enhancement[dissipations][ratios][radii]. */
int warmrain_set_enhancement(warmrain_kernel_t *kernel, int radii, const double *radius,
                             int ratios, const double *ratio, int dissipations,
                             const double *dissipation, const double *enhancement, char *message);

/* values[i] = K(x[i], y[i]) [m3 s-1], for n pairs of masses [kg]. */
int warmrain_kernel_value(const warmrain_kernel_t *kernel, int n, const double *x, const double *y,
                          double *values, char *message);

void warmrain_free_kernel(warmrain_kernel_t *kernel);

/* ---- Bulk schemes ---- */

/* The optional arguments of a call on n cells. Leave those that you do not use NULL. */
typedef struct {
  const warmrain_real *cloud_fraction;    /* [n] */
  const warmrain_real *dissipation;       /* [n] [m2 s-3], with the turbulent kernel */
  const double *mu_1n, *mu_1m, *mu_4nc;   /* [n], for the stochastic scheme */
  const warmrain_real *perturbation;      /* [3][n], for the calibrated scheme */
  warmrain_real *process_rates;           /* out: [WARMRAIN_PROCESS_COUNT][n] */
  int *bad_cell;                          /* out: the cell that the message names, from 1, or 0 */
} warmrain_options_t;

/* name: "calibrated", or another of the schemes in docs/routines.md. kernel and calibration (the
 * text of a calibration file) may be NULL. The scheme keeps no reference to either. */
int warmrain_init_scheme(warmrain_scheme_t **scheme, const char *name,
                         const warmrain_setting_t *settings, int setting_count,
                         const warmrain_kernel_t *kernel, const char *calibration, char *message);

/* Advances n cells by dt [s], in place: density [kg m-3], nc and nr [kg-1], qc and qr [kg kg-1].
 * options may be NULL. */
int warmrain_step(const warmrain_scheme_t *scheme, warmrain_real dt, int n,
                  const warmrain_real *density, warmrain_real *nc, warmrain_real *nr,
                  warmrain_real *qc, warmrain_real *qr, const warmrain_options_t *options,
                  char *message);

/* The instantaneous rates of change of the four moments, per second. */
int warmrain_tendencies(const warmrain_scheme_t *scheme, int n, const warmrain_real *density,
                        const warmrain_real *nc, const warmrain_real *nr, const warmrain_real *qc,
                        const warmrain_real *qr, warmrain_real *dnc, warmrain_real *dnr,
                        warmrain_real *dqc, warmrain_real *dqr, const warmrain_options_t *options,
                        char *message);

/* Advances perturbation[3][n] by dt [s]. cell_id[n] is global; step_number 0 draws the start. */
int warmrain_jump(int64_t seed, int64_t step_number, warmrain_real dt, warmrain_real spread,
                  warmrain_real correlation_time, int n, const int64_t *cell_id,
                  warmrain_real *perturbation, char *message);

void warmrain_free_scheme(warmrain_scheme_t *scheme);

/* ---- Bulk schemes on a grid of named fields, which are used where they lie ----
 *
 * The grid has 1 to 3 dimensions, of lengths shape[rank]. The last is the levels, from the ground
 * up. Cell (i, j, k) of a field is first[i * stride[0] + j * stride[1] + k * stride[2]], so any
 * layout serves, with halos or without. A field that is only read may have strides of 0, as a
 * profile or a single value has. Cells are numbered with i running fastest.
 *
 * Every call needs "density", "nc", "nr", "qc" and "qr". It may have "cloud_fraction",
 * "precipitation_fraction", "relative_variance", "nu", "dissipation", "perturbation", and "mu_1n",
 * "mu_1m" and "mu_4nc", which point to doubles in every build and so may need a cast.
 * A field whose `first` is NULL is absent. `bad_cell` may be NULL.
 */
typedef struct {
  const char *name;
  const warmrain_real *first; /* written to, if the field is advanced or is a result */
  int64_t stride[4]; /* in elements; stride[3] parts the rows of perturbation and process_rates */
} warmrain_field_t;

/* Flags, to be joined with |. */
#define WARMRAIN_PER_VOLUME 1 /* numbers and their rates are per m3, not per kg */
#define WARMRAIN_TOP_FIRST 2  /* the levels run from the top down */

/* Advances the moments by collisions. It may have the result "process_rates". */
int warmrain_step_fields(const warmrain_scheme_t *scheme, warmrain_real dt, int rank,
                         const int *shape, const warmrain_field_t *fields, int field_count,
                         int flags, int *bad_cell, char *message);

/* Needs the results "dnc", "dnr", "dqc" and "dqr", and may have "process_rates". */
int warmrain_tendencies_fields(const warmrain_scheme_t *scheme, int rank, const int *shape,
                               const warmrain_field_t *fields, int field_count, int flags,
                               int *bad_cell, char *message);

/* Needs the results "nc_speed", "nr_speed", "qc_speed" and "qr_speed" [m s-1]. */
int warmrain_fall_speeds(const warmrain_scheme_t *scheme, int rank, const int *shape,
                         const warmrain_field_t *fields, int field_count, int flags, int *bad_cell,
                         char *message);

/* Advances the moments by collisions and fall. Needs "thickness" [m] and the result "rain_fallen"
 * [kg m-2], and may have "cloud_fallen" [kg m-2], "raindrops_fallen" and "droplets_fallen" [m-2].
 * The results have a value for each column, and their stride along the levels is not read. */
int warmrain_step_column(const warmrain_scheme_t *scheme, warmrain_real dt, int rank,
                         const int *shape, const warmrain_field_t *fields, int field_count,
                         int flags, int *bad_cell, char *message);

/* The same for fall alone. */
int warmrain_sediment(const warmrain_scheme_t *scheme, warmrain_real dt, int rank, const int *shape,
                      const warmrain_field_t *fields, int field_count, int flags, int *bad_cell,
                      char *message);

/* ---- From a host's droplet spectrum to the nu that rains as soon ---- */

/* For n cells; radius is that of the mean mass [m]. A cell that is not finite gets NaN. */
int warmrain_nu_from_diameter_gamma(int n, const warmrain_real *mu, const warmrain_real *radius,
                                    warmrain_real *nu, char *message);
int warmrain_nu_from_lognormal(int n, const warmrain_real *sigma, const warmrain_real *radius,
                               warmrain_real *nu, char *message);

/* One nu, for number[i] [m-3] droplets of radius[i] [m]. It runs the bin solver. */
int warmrain_equivalent_nu(int n, const double *radius, const double *number, double *nu,
                           char *message);

/* ---- Bin solver: double precision in every build; a spectrum is water[bins] [kg m-3] ---- */

/* flux: "linear", "exponential" or "cubic". The solver keeps no reference to the kernel. */
int warmrain_init_bin_solver(warmrain_bin_solver_t **solver, const warmrain_kernel_t *kernel,
                             const char *flux, const warmrain_setting_t *settings,
                             int setting_count, char *message);

/* The number of bins, not a status; 0 for NULL. */
int warmrain_bin_count(const warmrain_bin_solver_t *solver);

/* The central mass[bins] of each bin [kg]. */
int warmrain_bin_masses(const warmrain_bin_solver_t *solver, int bins, double *mass, char *message);

/* Each adds to a spectrum. lwc [kg m-3]; radius is that of the mean mass [m]. */
int warmrain_bin_add_gamma(const warmrain_bin_solver_t *solver, double lwc, double radius,
                           double nu, int bins, double *water, char *message);
int warmrain_bin_add_lognormal(const warmrain_bin_solver_t *solver, double lwc, double radius,
                               double sigma, int bins, double *water, char *message);

/* Adds number[i] [m-3] drops of radius[i] [m], for n sizes. */
int warmrain_bin_add_drops(const warmrain_bin_solver_t *solver, int n, const double *radius,
                           const double *number, int bins, double *water, char *message);

/* Advances water[boxes][bins] by `steps` steps of dt [s]. */
int warmrain_bin_step(const warmrain_bin_solver_t *solver, double dt, int steps, int bins,
                      int boxes, double *water, char *message);

/* moments[5][boxes]: Nc and Nr [m-3], Lc and Lr [kg m-3], reflectivity factor [m6 m-3]. */
int warmrain_bin_moments(const warmrain_bin_solver_t *solver, int bins, int boxes,
                         const double *water, double *moments, char *message);

/* rates[WARMRAIN_PROCESS_COUNT][boxes] [kg m-3 s-1], [m-3 s-1]. */
int warmrain_bin_process_rates(const warmrain_bin_solver_t *solver, int bins, int boxes,
                               const double *water, double *rates, char *message);

void warmrain_free_bin_solver(warmrain_bin_solver_t *solver);

#ifdef __cplusplus
}
#endif

#endif
