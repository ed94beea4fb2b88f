!> Uses every name, setting, argument and rank of array that release 0.2.0 added, by keyword and by
!> position. It must compile unchanged against every later release.
!> The columns are overcast and their layers even. tests/release/accuracy.py reads the labels.
program every_name
  use warmrain, only: dp => warmrain_dp, i8 => warmrain_i8, wp => warmrain_wp, &
    setting => warmrain_setting_t, warmrain_equivalent_nu, warmrain_fall_speeds, &
    warmrain_init_kernel, warmrain_init_scheme, warmrain_jump, warmrain_kernel_t, &
    warmrain_kernel_value, warmrain_message_length, warmrain_nu_from_diameter_gamma, &
    warmrain_nu_from_lognormal, warmrain_other_kernel, warmrain_process_count, warmrain_scheme_t, &
    warmrain_sediment, warmrain_step, warmrain_step_column, warmrain_tendencies
  implicit none

  integer, parameter :: levels = 20
  type(setting), parameter :: tight = setting("step_tolerance", 1.0e-4_dp)
  type(warmrain_scheme_t) :: calibrated, stochastic
  character(len=warmrain_message_length) :: message
  integer :: status

  call use_shapes()
  call use_settings()
  call use_rank_1()
  call use_rank_2()
  call use_rank_3()

contains

  subroutine show(label, values)
    character(len=*), intent(in) :: label
    real(dp), intent(in) :: values(:)

    print "(a, ':', i3, *(es15.6))", label, status, values
  end subroutine show

  !> A smooth profile that rises from 0 to 1.
  pure function height()
    real(wp) :: height(levels)
    integer :: k

    height = [((k - 0.5_wp)/levels, k=1, levels)]
  end function height

  !> These routines were pure, so a host's pure procedures may call them.
  pure subroutine find_shapes(nu, status, message)
    real(dp), intent(out) :: nu(10)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    real(dp), parameter :: radius(2) = [8.0e-6_dp, 1.4e-5_dp], number(2) = [1.0e8_dp, 4.0e7_dp]

    nu(1:2) = warmrain_nu_from_diameter_gamma(mu=5.0_dp, radius=radius)
    nu(3:4) = warmrain_nu_from_lognormal(sigma=1.3_dp, radius=radius)
    nu(5:6) = warmrain_nu_from_diameter_gamma(9.0, real(radius))
    nu(7:8) = warmrain_nu_from_lognormal(1.25, real(radius))
    call warmrain_equivalent_nu(radius=radius, number=number, nu=nu(9), status=status, &
                                message=message)
    call warmrain_equivalent_nu(1.2_dp*radius, number, nu(10), status, message)
  end subroutine find_shapes

  subroutine use_shapes()
    real(dp) :: nu(10)
    real(wp) :: jumps(2, 1, 1, 3)
    integer(i8), parameter :: cell_id(2, 1, 1) = reshape([3_i8, 9_i8], [2, 1, 1])

    call find_shapes(nu, status, message)
    call show("shapes", nu)
    jumps = 0
    call warmrain_jump(seed=42_i8, step_number=0_i8, dt=60.0_wp, spread=0.5_wp, &
                       correlation_time=90.0_wp, cell_id=cell_id, perturbation=jumps, &
                       status=status, message=message)
    call warmrain_jump(42_i8, 1_i8, 60.0_wp, 0.5_wp, 90.0_wp, cell_id, jumps, status, message)
    call show("jump", [jumps])
  end subroutine use_shapes

  subroutine use_settings()
    type(warmrain_kernel_t) :: kernel
    type(warmrain_scheme_t) :: scheme
    character(len=:), allocatable :: text
    integer :: unit, bytes, law

    call warmrain_init_scheme(scheme, "kogan_2013", status, message, [tight, &
      setting("autoconversion_scale", 6.0e10_dp), setting("accretion_scale", 7), &
      setting("self_collection_scale", 150), setting("newborn_radius", 3.5e-5_dp), &
      setting("breakup", 1), setting("fixed_droplet_number", 1)])
    call use_power_law("kogan", scheme)
    do law = 0, 4
      call warmrain_init_scheme(scheme, "khairoutdinov_kogan_2000", status, message, [tight, &
        setting("autoconversion_water_exponent", 2.4_dp), setting("accretion_exponent", 1.1_dp), &
        setting("autoconversion_number_exponent", -1.7_dp), setting("k_rr", 8), &
        setting("breakup", 1), setting("speeds", law)])
      call use_power_law("kk2000 law "//achar(iachar("0") + law), scheme)
    end do

    open (newunit=unit, file="calibration.txt", access="stream", action="read", status="old")
    inquire (unit=unit, size=bytes)
    allocate (character(len=bytes) :: text)
    read (unit) text
    close (unit)
    call warmrain_init_kernel(kernel, "hall", status, message, &
                              [setting("pressure", 7.0e4_dp), setting("temperature", 273)])
    call show("hall aloft", [warmrain_kernel_value(kernel, 3.0e-8_dp, 4.0e-12_dp)])
    call warmrain_init_scheme(scheme, "calibrated", status, message, kernel=kernel, &
                              calibration=text)
    call show("other kernel", [real(dp) :: warmrain_other_kernel])
    call warmrain_init_scheme(calibrated, "calibrated", status, message, calibration=text, &
                              settings=[tight, setting("follow_density", 1), setting("breakup", 1)])
    call warmrain_init_scheme(stochastic, "stochastic", status, message, [tight])
  end subroutine use_settings

  subroutine use_power_law(label, scheme)
    character(len=*), intent(in) :: label
    type(warmrain_scheme_t), intent(in) :: scheme
    real(wp) :: nc(1), nr(1), qc(1), qr(1), d(1, 4)

    nc = 8.0e7_wp
    nr = 1.0e4_wp
    qc = 1.0e-3_wp
    qr = 2.0e-4_wp
    call warmrain_tendencies(scheme, 0.9_wp, nc, nr, qc, qr, d(:, 1), d(:, 2), d(:, 3), d(:, 4), &
                             status, message)
    call show(label//" rates", [d])
    call warmrain_tendencies(scheme, 0.9_wp, nc, nr, qc, qr, d(:, 1), d(:, 2), d(:, 3), d(:, 4), &
                             status, message, relative_variance=[0.5_wp])
    call show(label//" with variance", d(:, 4))
    call warmrain_fall_speeds(scheme, 0.9_wp, nc, nr, qc, qr, d(:, 1), d(:, 2), d(:, 3), d(:, 4), &
                              status, message)
    call show(label//" speeds", [d])
    call warmrain_step(scheme, 60.0_wp, 0.9_wp, nc, nr, qc, qr, status, message)
    call show(label//" stepped", [nc, qc])
  end subroutine use_power_law

  subroutine use_rank_1()
    character(len=*), parameter :: label = "rank 1"
    real(wp), dimension(levels) :: z, rho, dz, nc, nr, qc, qr, a, b, c, d, cover, wet, var, nu, eps
    real(dp), dimension(levels) :: n, m, r
    real(dp), allocatable :: no_mu(:)
    real(wp) :: jumps(levels, 3), rates(levels, warmrain_process_count)
    real(wp) :: rain, fog, drops, droplets

    include "every_name.inc"
  end subroutine use_rank_1

  subroutine use_rank_2()
    character(len=*), parameter :: label = "rank 2"
    real(wp), dimension(1, levels) :: z, rho, dz, nc, nr, qc, qr, a, b, c, d, cover, wet, var, nu, &
      eps
    real(dp), dimension(1, levels) :: n, m, r
    real(dp), allocatable :: no_mu(:, :)
    real(wp) :: jumps(1, levels, 3), rates(1, levels, warmrain_process_count)
    real(wp), dimension(1) :: rain, fog, drops, droplets

    include "every_name.inc"
  end subroutine use_rank_2

  subroutine use_rank_3()
    character(len=*), parameter :: label = "rank 3"
    real(wp), dimension(1, 1, levels) :: z, rho, dz, nc, nr, qc, qr, a, b, c, d, cover, wet, var, &
      nu, eps
    real(dp), dimension(1, 1, levels) :: n, m, r
    real(dp), allocatable :: no_mu(:, :, :)
    real(wp) :: jumps(1, 1, levels, 3), rates(1, 1, levels, warmrain_process_count)
    real(wp), dimension(1, 1) :: rain, fog, drops, droplets

    include "every_name.inc"
  end subroutine use_rank_3
end program every_name
