/* Uses every function, constant, struct member and field name that release 0.2.0 added to the
 * header, in double precision. It must compile unchanged against every later release.
 * The columns are overcast and their layers even. tests/release/accuracy.py reads the labels. */
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <warmrain.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define SHOW(label, ...) \
  show(label, (const double[]){__VA_ARGS__}, COUNT(((const double[]){__VA_ARGS__})))
#define AT(member) offsetof(warmrain_field_t, member)

enum { COLUMNS = 2, LEVELS = 20, CELLS = COLUMNS * LEVELS };
#define FIELD(name, first) {name, first, {LEVELS, 1, 0, CELLS}}
#define PROFILE(name, first) {name, first, {0, 1}}
#define SCALAR(name, first) {name, first, {0}}
#define BY_COLUMN(name, first) {name, first, {1}}
#define MOMENTS \
  PROFILE("density", density), FIELD("nc", nc), FIELD("nr", nr), FIELD("qc", qc), FIELD("qr", qr)
#define TERMS \
  SCALAR("cloud_fraction", &cover), SCALAR("precipitation_fraction", &wet), \
      SCALAR("relative_variance", &variance), SCALAR("nu", &nu), SCALAR("dissipation", &eddies), \
      SCALAR("perturbation", &jump)

static const int shape[] = {COLUMNS, LEVELS};
static const warmrain_real thickness = 50, variance = 0, nu = 2, eddies = 0.02, jump = 0.2;
static warmrain_real density[LEVELS], nc[CELLS], nr[CELLS], qc[CELLS], qr[CELLS], cover, wet;
static char message[WARMRAIN_MESSAGE_SIZE];

static void show(const char *label, const double *values, int count) {
  printf("%s:", label);
  for (int i = 0; i < count; i++) printf(" %.7g", values[i]);
  puts("");
}

static void ok(int status) {
  if (status == WARMRAIN_OK) return;
  puts(message);
  exit(EXIT_FAILURE);
}

/* The first level is the top. */
static void start(void) {
  for (int i = 0; i < CELLS; i++) {
    const double depth = (i % LEVELS + 0.5) / LEVELS;
    density[i % LEVELS] = 0.95 + 0.2 * depth;
    nc[i] = 8e7;
    qc[i] = 1e-3 * (1 - depth / 2);
    qr[i] = 1e-4 * depth * (1 + i / LEVELS);
    nr[i] = qr[i] / 7e-9;
  }
}

static double path(const warmrain_real *water) {
  double sum = 0;
  for (int k = 0; k < LEVELS; k++) sum += density[k] * thickness * water[k];
  return sum;
}

static void show_constants(void) {
  SHOW("constants", WARMRAIN_OTHER_KERNEL, WARMRAIN_PER_VOLUME, WARMRAIN_TOP_FIRST);
  SHOW("buffers", WARMRAIN_PROCESS_COUNT, WARMRAIN_MESSAGE_SIZE);
  SHOW("field", AT(name), AT(first), AT(stride), sizeof(warmrain_field_t));
}

static void use_shapes(void) {
  const warmrain_real mu[] = {5, 9}, sigma[] = {1.3, 1.25}, radius[] = {8e-6, 14e-6};
  const double number[] = {1e8, 4e7};
  double found[5];

  ok(warmrain_nu_from_diameter_gamma(2, mu, radius, found, message));
  ok(warmrain_nu_from_lognormal(2, sigma, radius, found + 2, message));
  ok(warmrain_equivalent_nu(2, radius, number, found + 4, message));
  show("shapes", found, COUNT(found));
}

static void use_cells(const warmrain_scheme_t *scheme) {
  /* The last row shows whether the library writes more rates than the header has room for. */
  warmrain_real d[4][CELLS], rates[WARMRAIN_PROCESS_COUNT + 1][CELLS];
  const warmrain_field_t stepped[] = {MOMENTS, TERMS, FIELD("process_rates", rates[0]),
                                      SCALAR("mu_1n", NULL)};
  const warmrain_field_t tendencies[] = {
      MOMENTS, TERMS, FIELD("dnc", d[0]), FIELD("dnr", d[1]), FIELD("dqc", d[2]),
      FIELD("dqr", d[3]), FIELD("process_rates", rates[0])};
  const warmrain_field_t speeds[] = {MOMENTS, TERMS, FIELD("nc_speed", d[0]),
                                     FIELD("nr_speed", d[1]), FIELD("qc_speed", d[2]),
                                     FIELD("qr_speed", d[3])};
  int cell = -1, status;

  start();
  cover = 0.6;
  wet = 0.8;
  rates[WARMRAIN_PROCESS_COUNT][0] = 7;
  ok(warmrain_tendencies_fields(scheme, 2, shape, tendencies, COUNT(tendencies),
                                WARMRAIN_PER_VOLUME, &cell, message));
  SHOW("rates", d[0][3], d[1][9], d[2][25], d[3][39], rates[WARMRAIN_ACCRETION_MASS][25], cell);
  ok(warmrain_fall_speeds(scheme, 2, shape, speeds, COUNT(speeds), 0, NULL, message));
  SHOW("speeds", d[0][3], d[1][9], d[2][25], d[3][39]);
  ok(warmrain_step_fields(scheme, 60, 2, shape, stepped, COUNT(stepped), 0, NULL, message));
  SHOW("cells stepped", qc[3], qc[39]);
  SHOW("beyond the rates", rates[WARMRAIN_PROCESS_COUNT][0]);
  qc[LEVELS + 2] = 1; /* as if in g kg-1 */
  status = warmrain_step_fields(scheme, 60, 2, shape, stepped, COUNT(stepped), 0, &cell, message);
  SHOW("bad cell", status, cell);
}

static void use_parameters(void) {
  const double mu_1n = 0.4999, mu_1m = 0.497, mu_4nc = 0.3;
  warmrain_real d[4][CELLS];
  const warmrain_field_t fields[] = {
      MOMENTS, SCALAR("mu_1n", &mu_1n), SCALAR("mu_1m", &mu_1m), SCALAR("mu_4nc", &mu_4nc),
      FIELD("dnc", d[0]), FIELD("dnr", d[1]), FIELD("dqc", d[2]), FIELD("dqr", d[3])};
  warmrain_scheme_t *scheme;

  start();
  ok(warmrain_init_scheme(&scheme, "stochastic", NULL, 0, NULL, NULL, message));
  ok(warmrain_tendencies_fields(scheme, 2, shape, fields, COUNT(fields), 0, NULL, message));
  SHOW("parameters", d[0][3], d[1][9], d[2][25], d[3][39]);
  warmrain_free_scheme(scheme);
}

static void use_columns(const warmrain_scheme_t *scheme) {
  warmrain_real rain[COLUMNS], fog[COLUMNS], drops[COLUMNS], droplets[COLUMNS];
  const warmrain_field_t fields[] = {
      MOMENTS, TERMS, SCALAR("thickness", &thickness), BY_COLUMN("rain_fallen", rain),
      BY_COLUMN("cloud_fallen", fog), BY_COLUMN("raindrops_fallen", drops),
      BY_COLUMN("droplets_fallen", droplets)};
  int cell = -1;

  start();
  cover = wet = 1;
  ok(warmrain_step_column(scheme, 120, 2, shape, fields, COUNT(fields), WARMRAIN_TOP_FIRST, &cell,
                          message));
  SHOW("column cloud path", path(qc), path(qc + LEVELS), cell);
  SHOW("column rain amounts", path(qr), path(qr + LEVELS), rain[0], rain[1]);
  SHOW("column fallen too", fog[1], drops[1], droplets[1]);
  start();
  ok(warmrain_sediment(scheme, 120, 2, shape, fields, COUNT(fields),
                       WARMRAIN_TOP_FIRST | WARMRAIN_PER_VOLUME, NULL, message));
  SHOW("sediment cloud path", path(qc), path(qc + LEVELS));
  SHOW("sediment rain amounts", path(qr), path(qr + LEVELS), rain[0], rain[1]);
}

int main(void) {
  const warmrain_setting_t tight = {"step_tolerance", 1e-4};
  warmrain_scheme_t *scheme;
  static char text[100000];
  FILE *file = fopen("calibration.txt", "rb");

  if (!file || !fread(text, 1, sizeof text - 1, file) || fclose(file)) return EXIT_FAILURE;
  ok(warmrain_init_scheme(&scheme, "calibrated", &tight, 1, NULL, text, message));
  show_constants();
  use_shapes();
  use_cells(scheme);
  use_parameters();
  use_columns(scheme);
  warmrain_free_scheme(scheme);
  return EXIT_SUCCESS;
}
