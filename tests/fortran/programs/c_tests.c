/* The C interface: every function, the layout of every array, and NULL in every place. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <warmrain.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == WARMRAIN_OK && !*message)
#define GIVES(call, status, words) CHECK((call) == (status) && strstr(message, words))
#define REFUSES_NULL(call, name) GIVES(call, WARMRAIN_BAD_ARGUMENT, name " is NULL")
#define NEEDS_HANDLE(call) GIVES(call, WARMRAIN_NOT_INITIALISED, "is NULL")

static char message[WARMRAIN_MESSAGE_SIZE];

static void check(int condition, const char *text, int line) {
  if (condition) return;
  printf("line %d: %s\nmessage: %s\n", line, text, message);
  exit(EXIT_FAILURE);
}

static int near(double actual, double expected, double tolerance) {
  return fabs(actual - expected) <= tolerance * fabs(expected);
}

static double mass(double radius) { return 4000 * acos(-1) / 3 * pow(radius, 3); }

static double value(const warmrain_kernel_t *kernel, double x, double y) {
  double rate;
  OK(warmrain_kernel_value(kernel, 1, &x, &y, &rate, message));
  return rate;
}

static void test_kernels(void) {
  const warmrain_setting_t b = {"b", 2}, eddies = {"dissipation", 0.04}, unnamed = {NULL, 1};
  const double masses[] = {1e-12, 3e-12}, table[] = {1, 2, 2, 5}, lopsided[] = {1, 2, 3, 5};
  const double radius[] = {1e-5, 2e-5, 3e-5}, ratio[] = {0.25, 0.5}, levels[] = {0.01, 0.04};
  const double ones[] = {1, 1, 1, 1, 1, 1}, counting[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
  const double x = mass(2e-5), y = mass(1e-5), bad = NAN;
  warmrain_kernel_t *kernel, *failed;
  double plain;

  OK(warmrain_init_kernel(&kernel, "golovin", &b, 1, message));
  CHECK(near(value(kernel, x, y), 2 * (x + y), 1e-15));
  failed = kernel;
  GIVES(warmrain_init_kernel(&failed, "", NULL, 0, message), WARMRAIN_BAD_ARGUMENT, "choose from");
  CHECK(!failed);
  warmrain_free_kernel(kernel);

  OK(warmrain_init_table_kernel(&kernel, 2, masses, table, message));
  CHECK(near(value(kernel, 1e-12, 2e-12), 1.5, 1e-14));
  warmrain_free_kernel(kernel);
  GIVES(warmrain_init_table_kernel(&failed, 2, masses, lopsided, message), WARMRAIN_BAD_KERNEL,
        "symmetric");

  OK(warmrain_init_kernel(&kernel, "turbulent", &eddies, 1, message));
  OK(warmrain_set_efficiency(kernel, 3, radius, 2, ratio, ones, message));
  plain = value(kernel, x, y);
  OK(warmrain_set_efficiency(kernel, 3, radius, 2, ratio, counting, message));
  CHECK(near(value(kernel, x, y), 5 * plain, 1e-12));
  OK(warmrain_set_enhancement(kernel, 3, radius, 2, ratio, 2, levels, counting, message));
  CHECK(near(value(kernel, x, y), 55 * plain, 1e-12));

  CHECK(warmrain_init_kernel(&failed, "none", NULL, 0, NULL) == WARMRAIN_BAD_ARGUMENT);
  REFUSES_NULL(warmrain_init_kernel(NULL, "hall", NULL, 0, message), "kernel");
  REFUSES_NULL(warmrain_init_kernel(&failed, NULL, NULL, 0, message), "name");
  REFUSES_NULL(warmrain_init_kernel(&failed, "hall", NULL, 1, message), "settings");
  REFUSES_NULL(warmrain_init_kernel(&failed, "hall", &unnamed, 1, message), "name");
  GIVES(warmrain_init_kernel(&failed, "hall", &b, -1, message), WARMRAIN_BAD_SHAPE, "is -1");
  REFUSES_NULL(warmrain_init_table_kernel(&failed, 2, NULL, table, message), "mass");
  REFUSES_NULL(warmrain_init_table_kernel(&failed, 2, masses, NULL, message), "values");
  NEEDS_HANDLE(warmrain_set_efficiency(NULL, 3, radius, 2, ratio, ones, message));
  REFUSES_NULL(warmrain_set_efficiency(kernel, 3, NULL, 2, ratio, ones, message), "radius");
  REFUSES_NULL(warmrain_set_efficiency(kernel, 3, radius, 2, ratio, NULL, message), "efficiency");
  REFUSES_NULL(warmrain_set_enhancement(kernel, 3, radius, 2, ratio, 1, NULL, ones, message),
               "dissipation");
  NEEDS_HANDLE(warmrain_kernel_value(NULL, 1, &x, &y, &plain, message));
  REFUSES_NULL(warmrain_kernel_value(kernel, 1, &x, &y, NULL, message), "values");
  GIVES(warmrain_kernel_value(kernel, 1, &x, &bad, &plain, message), WARMRAIN_BAD_ARGUMENT, "NaN");
  OK(warmrain_kernel_value(kernel, 0, NULL, NULL, NULL, message));
  warmrain_free_kernel(kernel);
  warmrain_free_kernel(NULL);
}

static void test_bulk(void) {
  const warmrain_real density[] = {1, 1}, cover[] = {1, 0.5};
  const double mu_1n[] = {0.499, 0.499}, mu_1m[] = {0.49, 0.49}, mu_4nc[] = {0.5, 0.5};
  warmrain_real nc[] = {1e8, 1e8}, nr[] = {1e4, 1e4}, qc[] = {1e-3, 1e-3}, qr[] = {1e-4, 1e-4};
  warmrain_real d[4][2], rates[WARMRAIN_PROCESS_COUNT][2];
  int cell = -1;
  const warmrain_options_t all = {cover, NULL, mu_1n, mu_1m, mu_4nc, NULL, rates[0], &cell};
  const double k_cc = 2 * 9.44e9 * 1e-11 * 1e-11, k_rr = 2 * 5.78 * 1e-8; /* Long-Golovin */
  warmrain_scheme_t *scheme, *failed;

  CHECK(warmrain_real_size() == sizeof(warmrain_real));
  OK(warmrain_init_scheme(&scheme, "stochastic", NULL, 0, NULL, NULL, message));
  OK(warmrain_tendencies(scheme, 2, density, nc, nr, qc, qr, d[0], d[1], d[2], d[3], &all, message));
  CHECK(cell == 0 && d[0][0] < 0 && d[1][0] > 0 && d[2][0] < 0 && d[3][0] == -d[2][0]);
  CHECK(near(rates[WARMRAIN_AUTOCONVERSION_MASS][0], 0.01 * k_cc * 1e8 * 1e-3, 1e-5));
  CHECK(near(rates[WARMRAIN_AUTOCONVERSION_RAIN_NUMBER][0], 0.0005 * k_cc * 1e16, 1e-5));
  CHECK(near(rates[WARMRAIN_SELF_COLLECTION_RAIN_NUMBER][0], 0.25 * k_rr * 1e8, 1e-5));
  CHECK(near(d[3][1], 2 * d[3][0], 1e-6));

  nc[1] = NAN;
  GIVES(warmrain_step(scheme, 60, 2, density, nc, nr, qc, qr, &all, message), WARMRAIN_NOT_FINITE,
        "cell 2: nc");
  CHECK(cell == 2 && nc[0] < 1e8 && nr[0] > 1e4 && near(qc[0] + qr[0], 1.1e-3, 1e-6));
  CHECK(near(60 * (rates[WARMRAIN_AUTOCONVERSION_MASS][0] + rates[WARMRAIN_ACCRETION_MASS][0]),
             qr[0] - 1e-4, 1e-5));

  OK(warmrain_step(scheme, 60, 0, NULL, NULL, NULL, NULL, NULL, &all, message));
  CHECK(cell == 0);
  NEEDS_HANDLE(warmrain_step(NULL, 60, 1, density, nc, nr, qc, qr, NULL, message));
  GIVES(warmrain_step(scheme, 60, -1, density, nc, nr, qc, qr, &all, message), WARMRAIN_BAD_SHAPE,
        "n is -1");
  for (int absent = 0; absent < 9; absent++) {
    warmrain_real one = 1, *a[] = {&one, nc, nr, qc, qr, d[0], d[1], d[2], d[3]};
    a[absent] = NULL;
    REFUSES_NULL(warmrain_tendencies(scheme, 1, a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7],
                                     a[8], NULL, message), "");
    if (absent >= 5) continue;
    REFUSES_NULL(warmrain_step(scheme, 1, 1, a[0], a[1], a[2], a[3], a[4], NULL, message), "");
  }
  GIVES(warmrain_init_scheme(&failed, "calibrated", NULL, 0, NULL, "", message),
        WARMRAIN_BAD_CALIBRATION, "calibration");
  CHECK(!failed);
  REFUSES_NULL(warmrain_init_scheme(NULL, "calibrated", NULL, 0, NULL, NULL, message), "scheme");
  warmrain_free_scheme(scheme);
  warmrain_free_scheme(NULL);
}

/* A warning comes with a usable scheme, and a long list of names ends within the buffer. */
static void test_messages(void) {
  const warmrain_setting_t wrong = {"kappa", 1};
  char text[600] = "warmrain-calibration 1\n# made by warmrain 0.1.0 for the kernel\n# Hall()\n"
                   "threshold_radius 40e-6 nu_range 0 0 max_dissipation 0 nodes 1 1 coefficients";
  warmrain_real density = 1, nc = 1e8, nr = 0, qc = 1e-3, qr = 0;
  warmrain_kernel_t *kernel;
  warmrain_scheme_t *scheme;

  for (int term = 0; term < 107; term++) strcat(text, " 1");
  OK(warmrain_init_kernel(&kernel, "golovin", NULL, 0, message));
  GIVES(warmrain_init_scheme(&scheme, "calibrated", NULL, 0, kernel, strcat(text, " end"), message),
        WARMRAIN_OTHER_KERNEL, "not made for the golovin kernel");
  OK(warmrain_step(scheme, 60, 1, &density, &nc, &nr, &qc, &qr, NULL, message));
  CHECK(qr > 0);
  warmrain_free_scheme(scheme);
  warmrain_free_kernel(kernel);

  GIVES(warmrain_init_scheme(&scheme, "seifert_beheng_2006", &wrong, 1, NULL, NULL, message),
        WARMRAIN_BAD_ARGUMENT, "choose from: kappa_rr kappa_br ");
  CHECK(strlen(message) < sizeof message && !strcmp(message + strlen(message) - 4, " ..."));
}

static void test_ensemble(void) {
  const int64_t id[] = {5, INT64_C(1) << 40};
  const warmrain_real one[] = {1, 1}, nc[] = {1e8, 1e8}, qc[] = {1e-3, 1e-3}, none[] = {0, 0};
  const warmrain_real eddies[] = {0, 0.08};
  warmrain_real both[3][2], second[3], d[4][2], calm;
  warmrain_options_t options = {0};
  warmrain_kernel_t *kernel;
  warmrain_scheme_t *scheme;

  OK(warmrain_jump(1, 0, 60, 0.5, 600, 2, id, both[0], message));
  OK(warmrain_jump(1, 0, 60, 0.5, 600, 1, id + 1, second, message));
  for (int m = 0; m < 3; m++) CHECK(both[m][1] == second[m] && both[m][0] != second[m]);
  REFUSES_NULL(warmrain_jump(1, 0, 60, 0.5, 600, 2, NULL, both[0], message), "cell_id");
  REFUSES_NULL(warmrain_jump(1, 0, 60, 0.5, 600, 2, id, NULL, message), "perturbation");

  OK(warmrain_init_kernel(&kernel, "turbulent", NULL, 0, message));
  OK(warmrain_init_scheme(&scheme, "calibrated", NULL, 0, kernel, NULL, message));
  warmrain_free_kernel(kernel);
  options.dissipation = eddies;
  OK(warmrain_tendencies(scheme, 2, one, nc, none, qc, none, d[0], d[1], d[2], d[3], &options,
                         message));
  calm = d[3][0];
  CHECK(d[3][1] > calm);
  options.perturbation = both[0];
  OK(warmrain_tendencies(scheme, 2, one, nc, none, qc, none, d[0], d[1], d[2], d[3], &options,
                         message));
  CHECK(near(d[3][0], calm * exp(both[1][0]), 1e-4));
  warmrain_free_scheme(scheme);
}

static void test_bins(void) {
  enum { bins = 70, boxes = 3 };
  const double radius[] = {1e-5, 1e-4}, number[] = {1e8, 1e3};
  double water[boxes][bins] = {{0}}, centre[bins], moments[5][boxes];
  double rates[WARMRAIN_PROCESS_COUNT][boxes];
  warmrain_kernel_t *kernel;
  warmrain_bin_solver_t *solver, *failed;

  OK(warmrain_init_kernel(&kernel, "long_golovin", NULL, 0, message));
  OK(warmrain_init_bin_solver(&solver, kernel, "linear", NULL, 0, message));
  REFUSES_NULL(warmrain_init_bin_solver(&failed, kernel, NULL, NULL, 0, message), "flux");
  warmrain_free_kernel(kernel);
  CHECK(warmrain_bin_count(solver) == bins && warmrain_bin_count(NULL) == 0);
  OK(warmrain_bin_masses(solver, bins, centre, message));
  CHECK(near(centre[0], mass(1e-6), 1e-12) && near(centre[2], 2 * centre[0], 1e-12));
  OK(warmrain_bin_add_gamma(solver, 1e-3, 16e-6, 0, bins, water[0], message));
  OK(warmrain_bin_add_lognormal(solver, 5e-4, 8e-6, 1.2, bins, water[1], message));
  OK(warmrain_bin_add_drops(solver, 2, radius, number, bins, water[2], message));
  OK(warmrain_bin_moments(solver, bins, boxes, water[0], moments[0], message));
  CHECK(near(moments[0][1], 5e-4 / mass(8e-6), 1e-9) && near(moments[1][2], 1e3, 1e-12));
  OK(warmrain_bin_process_rates(solver, bins, boxes, water[0], rates[0], message));
  CHECK(near(rates[WARMRAIN_ACCRETION_MASS][2], 5.78 * moments[2][2] * moments[3][2], 0.03));

  /* Collins and Khouider's clean cloud is half rain after 721 s. */
  OK(warmrain_bin_step(solver, 1, 721, bins, 1, water[0], message));
  OK(warmrain_bin_moments(solver, bins, boxes, water[0], moments[0], message));
  CHECK(near(moments[3][0], 5e-4, 0.04) && near(moments[2][0] + moments[3][0], 1e-3, 1e-12));

  OK(warmrain_bin_step(solver, 1, 1, bins, 0, NULL, message));
  NEEDS_HANDLE(warmrain_init_bin_solver(&failed, NULL, "linear", NULL, 0, message));
  NEEDS_HANDLE(warmrain_bin_step(NULL, 1, 1, bins, 1, water[0], message));
  GIVES(warmrain_bin_masses(solver, 69, centre, message), WARMRAIN_BAD_SHAPE, "has 70");
  REFUSES_NULL(warmrain_bin_masses(solver, bins, NULL, message), "mass");
  REFUSES_NULL(warmrain_bin_add_gamma(solver, 1e-3, 1e-5, 0, bins, NULL, message), "water");
  REFUSES_NULL(warmrain_bin_add_lognormal(solver, 1e-3, 1e-5, 1.2, bins, NULL, message), "water");
  REFUSES_NULL(warmrain_bin_add_drops(solver, 2, radius, NULL, bins, water[0], message), "number");
  REFUSES_NULL(warmrain_bin_moments(solver, bins, 1, water[0], NULL, message), "moments");
  REFUSES_NULL(warmrain_bin_process_rates(solver, bins, 1, water[0], NULL, message), "rates");
  warmrain_free_bin_solver(solver);
  warmrain_free_bin_solver(NULL);
}

/* test_c_fields.py compares the results with those of a Fortran host. */
static void test_fields(void) {
  enum { COUNT = 7 };
  const int shape[] = {2, 3}, empty[] = {0, 3}, flat[] = {2, 0}, negative[] = {2, -1};
  const int vast[] = {100000, 100000};
  const warmrain_real density = 1, depth[] = {100, 200, 300};
  warmrain_real nc[6] = {0}, nr[6] = {0}, qc[6] = {0}, qr[6] = {0}, rain[2] = {-1, -1};
  warmrain_field_t fields[COUNT + 1] = {
      {"density", &density, {0}}, {"nc", nc, {3, 1}},           {"nr", nr, {3, 1}},
      {"qc", qc, {3, 1}},         {"qr", qr, {3, 1}},           {"thickness", depth, {0, 1}},
      {"rain_fallen", rain, {1}}, {"dissipation", NULL, {0}}};
  warmrain_scheme_t *scheme;
  int cell = -1;
#define FALL(rank, lengths, count, flags) \
  warmrain_sediment(scheme, 1e4, rank, lengths, fields, count, flags, &cell, message)

  OK(warmrain_init_scheme(&scheme, "calibrated", NULL, 0, NULL, NULL, message));
  OK(FALL(2, flat, COUNT, 0));
  CHECK(rain[0] == 0 && rain[1] == 0 && cell == 0);
  qr[5] = 1e-3;
  nr[5] = 1e3;
  OK(FALL(2, shape, COUNT + 1, WARMRAIN_PER_VOLUME));
  CHECK(rain[0] == 0 && near(rain[1], 0.3, 0.01));
  qr[3] = qr[4] = 0;
  qr[5] = 1e-3;
  OK(FALL(2, shape, COUNT, WARMRAIN_TOP_FIRST));
  CHECK(qr[3] == 0 && qr[4] == 0 && near(rain[1], 0.3, 0.01));
  qc[1] = NAN;
  GIVES(FALL(2, shape, COUNT, 0), WARMRAIN_NOT_FINITE, "column 1, level 2: qc");
  CHECK(cell == 3);

  OK(warmrain_step_column(scheme, 1, 2, empty, NULL, 0, 0, NULL, message));
  NEEDS_HANDLE(warmrain_step_column(NULL, 1, 2, shape, fields, COUNT, 0, NULL, message));
  REFUSES_NULL(warmrain_step_fields(scheme, 1, 2, shape, NULL, 5, 0, NULL, message), "fields");
  REFUSES_NULL(warmrain_tendencies_fields(scheme, 2, shape, fields, 5, 0, NULL, message), "dnc");
  GIVES(warmrain_fall_speeds(scheme, 2, shape, fields, COUNT, 0, NULL, message),
        WARMRAIN_BAD_ARGUMENT, "unknown field 'thickness'; choose from: nc nr");
  REFUSES_NULL(FALL(2, NULL, COUNT, 0), "shape");
  REFUSES_NULL(FALL(2, shape, COUNT - 1, 0), "rain_fallen");
  GIVES(FALL(4, shape, COUNT, 0), WARMRAIN_BAD_ARGUMENT, "rank is 4");
  GIVES(FALL(2, shape, COUNT, 4), WARMRAIN_BAD_ARGUMENT, "flags is 4");
  GIVES(FALL(2, shape, -1, 0), WARMRAIN_BAD_SHAPE, "field_count is -1");
  GIVES(FALL(2, negative, COUNT, 0), WARMRAIN_BAD_SHAPE, "shape is -1");
  GIVES(FALL(2, vast, COUNT, 0), WARMRAIN_TOO_LARGE, "too many cells");
  fields[COUNT] = fields[0];
  GIVES(FALL(2, shape, COUNT + 1, 0), WARMRAIN_BAD_ARGUMENT, "density is given twice");
  fields[COUNT].name = NULL;
  REFUSES_NULL(FALL(2, shape, COUNT + 1, 0), "name");
  fields[1].stride[1] = 0;
  GIVES(FALL(2, shape, COUNT, 0), WARMRAIN_BAD_SHAPE, "nc is written, so its stride[1]");
  fields[1].stride[1] = INT64_MAX;
  GIVES(FALL(2, shape, COUNT, 0), WARMRAIN_TOO_LARGE, "strides of nc");
  warmrain_free_scheme(scheme);
}

/* One column of two cells, with rain in the upper. */
static void test_evaporation(void) {
  const int shape[] = {2};
  const warmrain_setting_t law = {"evaporation_law", 3}, no_law = {"evaporation_law", 5};
  const warmrain_real density = 1, depth = 100, kelvin = 288, overcast = 1;
  warmrain_real pascal = 9e4, humidity[] = {0.8, 0.8}, rain, vapour[2], dnr[2], dqr[2];
  warmrain_real nc[2] = {0}, nr[] = {0, 1e4}, qc[2] = {0}, qr[] = {0, 1e-4}, before;
  warmrain_field_t fields[] = {
      {"density", &density, {0}},   {"nc", nc, {1}},
      {"nr", nr, {1}},              {"qc", qc, {1}},
      {"qr", qr, {1}},              {"dnr", dnr, {1}},
      {"dqr", dqr, {1}},            {"temperature", &kelvin, {0}},
      {"pressure", &pascal, {0}},   {"relative_humidity", humidity, {1}},
      {"evaporated", vapour, {1}},  {"cloud_fraction", &overcast, {0}}};
  warmrain_scheme_t *scheme;
  int cell;
#define RATES(count) warmrain_evaporation(scheme, 1, shape, fields, count, 0, &cell, message)
#define COLUMN(dt, count) \
  warmrain_step_column(scheme, dt, 1, shape, fields, count, 0, &cell, message)

  GIVES(warmrain_init_scheme(&scheme, "calibrated", &no_law, 1, NULL, NULL, message),
        WARMRAIN_BAD_ARGUMENT, "evaporation_law is 5");
  OK(warmrain_init_scheme(&scheme, "calibrated", &law, 1, NULL, NULL, message));
  OK(RATES(10));
  /* 0.87 times 4 pi r G (1 - RH) N, where the mean mass has r = 133.65 um. */
  CHECK(dqr[0] == 0 && near(dqr[1], -0.87 * 4 * acos(-1) * 133.65e-6 * 1.1072e-7 * 0.2 * 1e4, 0.01));
  CHECK(near(dnr[1] / nr[1], dqr[1] / qr[1], 1e-5));
  REFUSES_NULL(RATES(9), "relative_humidity");
  humidity[1] = 80;
  GIVES(RATES(10), WARMRAIN_OUT_OF_RANGE, "not per cent");
  CHECK(cell == 2 && dqr[0] == 0 && isnan(dqr[1]));
  humidity[1] = 0.8;

  fields[5] = (warmrain_field_t){"thickness", &depth, {0}};
  fields[6] = (warmrain_field_t){"rain_fallen", &rain, {0}};
  OK(COLUMN(60, 11));
  CHECK(vapour[0] > 0 && vapour[1] > 0);
  CHECK(near(qr[0] + qr[1] + vapour[0] + vapour[1] + rain / depth, 1e-4, 1e-5));
  before = qr[1];
  GIVES(COLUMN(-1, 11), WARMRAIN_BAD_ARGUMENT, "dt is -1");
  CHECK(rain == 0 && vapour[0] == 0 && vapour[1] == 0);
  GIVES(COLUMN(60, 9), WARMRAIN_BAD_ARGUMENT, "relative_humidity is not given");
  pascal = 900;
  vapour[1] = -1;
  GIVES(COLUMN(60, 11), WARMRAIN_OUT_OF_RANGE, "not hPa");
  CHECK(qr[1] == before && vapour[1] == 0);
  pascal = 9e4;
  OK(COLUMN(60, 12));
  CHECK(rain > 0 && vapour[0] == 0 && vapour[1] == 0);
  NEEDS_HANDLE(warmrain_evaporation(NULL, 1, shape, fields, 5, 0, NULL, message));
  warmrain_free_scheme(scheme);
}

/* Two clear cells, of which the first is given a cloud. */
static void test_condensation_and_optics(void) {
  const int shape[] = {2};
  const warmrain_real density = 1, water[] = {1e-3, 0}, droplets[] = {1e8, 0};
  warmrain_real nc[2] = {0}, nr[2] = {0}, qc[2] = {0}, qr[2] = {0}, seen[2];
  warmrain_field_t fields[] = {
      {"density", &density, {0}}, {"nc", nc, {1}},       {"nr", nr, {1}},
      {"qc", qc, {1}},            {"qr", qr, {1}},       {"water", water, {1}},
      {"droplets", droplets, {1}}};
  const double radius = cbrt(1e-11 / mass(1)); /* of the mean mass */
  warmrain_scheme_t *scheme;
#define CALL(name, handle, count) warmrain_##name(handle, 1, shape, fields, count, 0, NULL, message)

  OK(warmrain_init_scheme(&scheme, "kogan_2013", NULL, 0, NULL, NULL, message));
  REFUSES_NULL(CALL(condense, scheme, 5), "water");
  GIVES(CALL(condense, scheme, 6), WARMRAIN_OUT_OF_RANGE, "no droplets");
  CHECK(qc[0] == 0);
  OK(CALL(condense, scheme, 7));
  CHECK(nc[0] == droplets[0] && qc[0] == water[0] && nc[1] == 0 && qc[1] == 0);

  /* The droplets are gamma in mass, with nu = 1. */
  fields[5] = (warmrain_field_t){"reflectivity", seen, {1}};
  OK(CALL(dbz, scheme, 6));
  CHECK(near(seen[0], 10 * log10(1.5 * 1e8 * pow(2e3 * radius, 6)), 1e-5) && seen[1] == -99);
  fields[5].name = "radius";
  OK(CALL(effective_radius, scheme, 6));
  CHECK(near(seen[0], radius * cbrt(4) / tgamma(8.0 / 3), 1e-4) && seen[1] == 0);
  REFUSES_NULL(CALL(dbz, scheme, 5), "reflectivity");
  REFUSES_NULL(CALL(effective_radius, scheme, 5), "radius");
  NEEDS_HANDLE(CALL(condense, NULL, 5));
  NEEDS_HANDLE(CALL(dbz, NULL, 5));
  NEEDS_HANDLE(CALL(effective_radius, NULL, 5));
  warmrain_free_scheme(scheme);
}

/* One cell, whose numbers are per m3. */
static void test_third_moments(void) {
  const int shape[] = {1};
  const warmrain_real density = 0.5, nu = 0;
  warmrain_real nc = 5e7, nr = 5e3, qc = 1e-3, qr = 1e-4, tail, zr, d[4];
  const warmrain_field_t fields[] = {
      {"density", &density, {0}}, {"nc", &nc, {0}},     {"nr", &nr, {0}}, {"qc", &qc, {0}},
      {"qr", &qr, {0}},           {"tail", &tail, {0}}, {"zr", &zr, {0}}, {"nu", &nu, {0}}};
  const double equal_droplets = 1e-3 * pow(1e-11 / mass(40e-6), 3);
  warmrain_scheme_t *scheme;
#define ASSUME(count) \
  warmrain_assume_third_moments(1, shape, fields, count, WARMRAIN_PER_VOLUME, NULL, message)
#define STEP_FIELDS(count) \
  warmrain_step_fields(scheme, 60, 1, shape, fields, count, WARMRAIN_PER_VOLUME, NULL, message)

  REFUSES_NULL(ASSUME(6), "zr");
  OK(ASSUME(8));
  CHECK(near(tail, 24 * equal_droplets, 1e-5));
  OK(ASSUME(7));
  CHECK(near(tail, 7.5 * equal_droplets, 1e-5));
  CHECK(near(zr, 20 * 1e4 * pow(1e-8 / mass(0.5), 2), 1e-5));

  OK(warmrain_init_scheme(&scheme, "kogan_2013", NULL, 0, NULL, NULL, message));
  GIVES(STEP_FIELDS(7), WARMRAIN_BAD_ARGUMENT, "four moments");
  warmrain_free_scheme(scheme);
  OK(warmrain_init_scheme(&scheme, "triple_moment", NULL, 0, NULL, NULL, message));
  GIVES(warmrain_step(scheme, 60, 1, &density, &nc, &nr, &qc, &qr, NULL, message),
        WARMRAIN_BAD_ARGUMENT, "use warmrain_step_fields");
  GIVES(warmrain_tendencies(scheme, 1, &density, &nc, &nr, &qc, &qr, d, d + 1, d + 2, d + 3, NULL,
                            message),
        WARMRAIN_BAD_ARGUMENT, "use warmrain_tendencies_fields");
  GIVES(STEP_FIELDS(6), WARMRAIN_BAD_ARGUMENT, "warmrain_assume_third_moments");
  CHECK(qr == (warmrain_real)1e-4);
  OK(STEP_FIELDS(7));
  CHECK(qr > (warmrain_real)1e-4);
  warmrain_free_scheme(scheme);
}

static void test_shapes(void) {
  const warmrain_real mu[] = {5, NAN, 8}, radius[] = {1e-5, 1e-5, 1e-5};
  const double one = 1;
  warmrain_real nu[3];
  double found;

  GIVES(warmrain_nu_from_diameter_gamma(3, mu, radius, nu, message), WARMRAIN_NOT_FINITE, "cell 2");
  CHECK(nu[0] < nu[2] && isnan(nu[1]));
  OK(warmrain_nu_from_lognormal(0, NULL, NULL, NULL, message));
  REFUSES_NULL(warmrain_nu_from_lognormal(1, NULL, radius, nu, message), "sigma");
  REFUSES_NULL(warmrain_equivalent_nu(1, &one, &one, NULL, message), "nu");
  GIVES(warmrain_equivalent_nu(-1, &one, &one, &found, message), WARMRAIN_BAD_SHAPE, "is -1");
}

int main(void) {
  test_kernels();
  test_bulk();
  test_messages();
  test_ensemble();
  test_bins();
  test_fields();
  test_evaporation();
  test_condensation_and_optics();
  test_third_moments();
  test_shapes();
  return EXIT_SUCCESS;
}
