! The calls that every_name.f90 makes on arrays of each rank.
! By position, a term that the scheme does not take is an unallocated array, and so is absent.
real(wp) :: profile(levels), layers(levels)
integer :: cell

z = reshape(height(), shape(z))
profile = 1.15_wp - 0.2_wp*height()
layers = 50
rho = reshape(profile, shape(rho))
dz = 50
nc = 8.0e7_wp
qc = 1.0e-3_wp*(0.5_wp + z/2)
qr = 1.0e-4_wp*(1 - z**2)
nr = qr/7.0e-9_wp
cover = 0.6_wp
wet = 0.8_wp
var = 0
nu = 3*z
eps = 0.02_wp
jumps = 0.2_wp
n = 0.4999_dp
m = 0.497_dp
r = 0.3_dp

call warmrain_tendencies(scheme=calibrated, density=rho, nc=nc, nr=nr, qc=qc, qr=qr, dnc=a, dnr=b, &
  dqc=c, dqr=d, status=status, message=message, cloud_fraction=cover, dissipation=eps, &
  perturbation=jumps, bad_cell=cell, nu=nu, precipitation_fraction=wet, relative_variance=var, &
  per_volume=.true., process_rates=rates)
call show(label//" tendencies", [sum(a), sum(b), sum(c), sum(d)])
call warmrain_tendencies(calibrated, profile, nc, nr, qc, qr, a, b, c, d, status, message, cover, &
  eps, no_mu, no_mu, no_mu, jumps, rates, cell, nu, wet, var, .false.)
call show(label//" tendencies by position", [sum(a), sum(b), sum(c), sum(d)])
call warmrain_tendencies(stochastic, 1.1_wp, nc, nr, qc, qr, a, b, c, d, status, message, mu_1n=n, &
  mu_1m=m, mu_4nc=r)
call show(label//" tendencies of stochastic", [sum(a), sum(b), sum(c), sum(d)])

call warmrain_fall_speeds(scheme=calibrated, density=rho, nc=nc, nr=nr, qc=qc, qr=qr, nc_speed=a, &
  nr_speed=b, qc_speed=c, qr_speed=d, status=status, message=message, cloud_fraction=cover, &
  dissipation=eps, perturbation=jumps, bad_cell=cell, nu=nu, precipitation_fraction=wet, &
  relative_variance=var, per_volume=.true.)
call show(label//" fall_speeds", [sum(a), sum(b), sum(c), sum(d)])
call warmrain_fall_speeds(calibrated, profile, nc, nr, qc, qr, a, b, c, d, status, message, cover, &
  eps, no_mu, no_mu, no_mu, jumps, cell, nu, wet, var, .false.)
call show(label//" fall_speeds by position", [sum(a), sum(b), sum(c), sum(d)])
call warmrain_fall_speeds(stochastic, 1.1_wp, nc, nr, qc, qr, a, b, c, d, status, message, &
  mu_1n=n, mu_1m=m, mu_4nc=r)
call show(label//" fall_speeds of stochastic", [sum(a), sum(b), sum(c), sum(d)])

call warmrain_step(scheme=calibrated, dt=10.0_wp, density=rho, nc=nc, nr=nr, qc=qc, qr=qr, &
  status=status, message=message, cloud_fraction=cover, dissipation=eps, perturbation=jumps, &
  bad_cell=cell, nu=nu, precipitation_fraction=wet, relative_variance=var, per_volume=.true., &
  process_rates=rates)
call warmrain_step(calibrated, 10.0_wp, profile, nc, nr, qc, qr, status, message, cover, eps, &
  no_mu, no_mu, no_mu, jumps, rates, cell, nu, wet, var, .false.)
call warmrain_step(stochastic, 10.0_wp, 1.1_wp, nc, nr, qc, qr, status, message, mu_1n=n, mu_1m=m, &
  mu_4nc=r)
call show(label//" stepped", [sum(qc)])

cover = 1
wet = 1

call warmrain_step_column(scheme=calibrated, dt=30.0_wp, density=rho, thickness=dz, nc=nc, nr=nr, &
  qc=qc, qr=qr, rain_fallen=rain, status=status, message=message, top_first=.false., &
  cloud_fallen=fog, raindrops_fallen=drops, droplets_fallen=droplets, cloud_fraction=cover, &
  dissipation=eps, perturbation=jumps, bad_cell=cell, nu=nu, precipitation_fraction=wet, &
  relative_variance=var, per_volume=.true.)
call show(label//" step_column fallen too", [fog, drops, droplets])
call warmrain_step_column(calibrated, 30.0_wp, rho, layers, nc, nr, qc, qr, rain, status, message, &
  .false., fog, drops, droplets, cover, eps, no_mu, no_mu, no_mu, jumps, cell, nu, wet, var, &
  .false.)
call show(label//" step_column by position fallen too", [fog, drops, droplets])
call warmrain_step_column(stochastic, 5.0_wp, profile, layers, nc, nr, qc, qr, rain, status, &
  message, mu_1n=n, mu_1m=m, mu_4nc=r)
call warmrain_step_column(calibrated, 30.0_wp, 1.1_wp, layers, nc, nr, qc, qr, rain, status, &
  message)
call show(label//" step_column cloud path", [sum(rho*dz*qc)])
call show(label//" step_column rain amounts", [sum(rho*dz*qr), rain])

call warmrain_sediment(scheme=calibrated, dt=30.0_wp, density=rho, thickness=dz, nc=nc, nr=nr, &
  qc=qc, qr=qr, rain_fallen=rain, status=status, message=message, top_first=.false., &
  cloud_fallen=fog, raindrops_fallen=drops, droplets_fallen=droplets, cloud_fraction=cover, &
  dissipation=eps, perturbation=jumps, bad_cell=cell, nu=nu, precipitation_fraction=wet, &
  relative_variance=var, per_volume=.true.)
call show(label//" sediment fallen too", [fog, drops, droplets])
call warmrain_sediment(calibrated, 30.0_wp, rho, layers, nc, nr, qc, qr, rain, status, message, &
  .false., fog, drops, droplets, cover, eps, no_mu, no_mu, no_mu, jumps, cell, nu, wet, var, &
  .false.)
call show(label//" sediment by position fallen too", [fog, drops, droplets])
call warmrain_sediment(stochastic, 5.0_wp, profile, layers, nc, nr, qc, qr, rain, status, message, &
  mu_1n=n, mu_1m=m, mu_4nc=r)
call warmrain_sediment(calibrated, 30.0_wp, 1.1_wp, layers, nc, nr, qc, qr, rain, status, message)
call show(label//" sediment cloud path", [sum(rho*dz*qc)])
call show(label//" sediment rain amounts", [sum(rho*dz*qr), rain])
