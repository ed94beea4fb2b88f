!> Calls the CCPP schemes that release 0.2.0 added as a cap does: by keyword, with the optional
!> arguments and without. tests/release/accuracy.py reads the labels.
program ccpp_host
  use ccpp_kinds, only: wp => kind_phys
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  use warmrain_collisions, only: warmrain_collisions_init, warmrain_collisions_run
  use warmrain_column, only: warmrain_column_init, warmrain_column_run
  implicit none
  integer, parameter :: levels = 20
  character(len=*), parameter :: line = "(a, ':', 2i3, *(es15.6))"
  character(len=16), parameter :: names(*) = [character(len=16) :: "step_tolerance", ""]
  real(wp), parameter :: values(*) = [1.0e-4_wp, 0.0_wp], gravity = 9.81_wp
  type(warmrain_ccpp_t) :: config
  real(wp), dimension(1, levels) :: depth, density, dp, nc, nr, qc, qr, cover, wet, var, nu, eddies
  real(wp) :: fallen(1)
  character(len=512) :: errmsg
  integer :: errflg, cell, k

  depth(1, :) = [((k - 0.5_wp)/levels, k=1, levels)]  ! the first level is the top
  density = 0.95_wp + 0.2_wp*depth
  dp = 50*density*gravity
  nc = 8.0e7_wp
  qc = 1.0e-3_wp*(1 - depth/2)
  qr = 1.0e-4_wp*depth
  nr = qr/7.0e-9_wp
  cover = 0.6_wp
  wet = 0.8_wp
  var = 0
  nu = 2
  eddies = 0.02_wp

  call warmrain_collisions_init(scheme_name="seifert_beheng_2006", kernel_name="", calibration="", &
                                setting_names=names, setting_values=values, config=config, &
                                errmsg=errmsg, errflg=errflg)
  call warmrain_collisions_run(config=config, ncol=1, nlev=levels, dt=60.0_wp, density=density, &
                               nc=nc, nr=nr, qc=qc, qr=qr, cloud_fraction=cover, &
                               precipitation_fraction=wet, relative_variance=var, nu=nu, &
                               dissipation=eddies, bad_cell=cell, errmsg=errmsg, errflg=errflg)
  call warmrain_collisions_run(config=config, ncol=1, nlev=levels, dt=60.0_wp, density=density, &
                               nc=nc, nr=nr, qc=qc, qr=qr, cloud_fraction=cover, bad_cell=cell, &
                               errmsg=errmsg, errflg=errflg)
  print line, "collisions stepped", errflg, cell, qc(1, 1), qc(1, levels)

  cover = 1
  wet = 1
  call warmrain_column_init(scheme_name="seifert_beheng_2006", kernel_name="", calibration="", &
                            setting_names=names, setting_values=values, config=config, &
                            errmsg=errmsg, errflg=errflg)
  call warmrain_column_run(config=config, ncol=1, nlev=levels, dt=60.0_wp, top_layer=1, &
                           gravity=gravity, pressure_thickness=dp, density=density, nc=nc, nr=nr, &
                           qc=qc, qr=qr, precipitation=fallen, cloud_fraction=cover, &
                           precipitation_fraction=wet, relative_variance=var, nu=nu, &
                           dissipation=eddies, bad_cell=cell, errmsg=errmsg, errflg=errflg)
  print line, "with options rain amounts", errflg, cell, sum(qr*dp)/gravity, 1000*fallen
  call warmrain_column_run(config=config, ncol=1, nlev=levels, dt=60.0_wp, top_layer=1, &
                           gravity=gravity, pressure_thickness=dp, density=density, nc=nc, nr=nr, &
                           qc=qc, qr=qr, precipitation=fallen, cloud_fraction=cover, &
                           bad_cell=cell, errmsg=errmsg, errflg=errflg)
  print line, "column rain amounts", errflg, cell, sum(qr*dp)/gravity, 1000*fallen
  print line, "column cloud path", errflg, cell, sum(qc*dp)/gravity
end program ccpp_host
