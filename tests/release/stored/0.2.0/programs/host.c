#include <stdio.h>
#include <warmrain.h>

int main(void) {
  char message[WARMRAIN_MESSAGE_SIZE];
  const warmrain_setting_t nu = {"nu", 1};
  warmrain_kernel_t *kernel = NULL;
  warmrain_scheme_t *scheme = NULL;
  warmrain_real density = 1.1, nc = 8e7, nr = 0, qc = 1e-3, qr = 0;
  const int shape[] = {1};
  const warmrain_field_t fields[] = {{"density", &density, {0}}, {"nc", &nc, {1}},
                                     {"nr", &nr, {1}}, {"qc", &qc, {1}}, {"qr", &qr, {1}}};

  int status = warmrain_init_kernel(&kernel, "hall", NULL, 0, message);
  if (status <= 0) status = warmrain_init_scheme(&scheme, "calibrated", &nu, 1, kernel, NULL, message);
  if (status <= 0) status = warmrain_step_fields(scheme, 1200, 1, shape, fields, 5, 0, NULL, message);
  if (status != 0) puts(message);
  printf("rain fraction %.3f\n", qr / (qc + qr));
  warmrain_free_scheme(scheme);
  warmrain_free_kernel(kernel);
  return status > 0;
}
