!> The third moments through the Fortran interface, whatever the scheme's coefficients.
module third_moment_tests
  use checks, only: check, check_close, check_status, message, status
  use warmrain, only: dp => warmrain_dp, warmrain_accretion_tail, warmrain_accretion_zr, &
                      warmrain_adjustment_tail, warmrain_adjustment_zr, &
                      warmrain_assume_third_moments, warmrain_autoconversion_tail, &
                      warmrain_autoconversion_zr, warmrain_bad_argument, warmrain_breakup_zr, &
                      warmrain_condense, warmrain_dbz, warmrain_effective_radius, &
                      warmrain_evaporation, warmrain_evaporation_zr, warmrain_fall_speeds, &
                      warmrain_init_scheme, warmrain_ok, warmrain_scheme_t, &
                      warmrain_self_collection_tail, warmrain_self_collection_zr, &
                      warmrain_setting_t, warmrain_step, warmrain_step_column, &
                      warmrain_tendencies, warmrain_third_process_count, wp => warmrain_wp
  implicit none
  private
  public :: test_third_budget, test_third_corners, test_third_refusals

contains

  !> One column from the top down, with numbers per m3. Tail and zr stay per kg.
  subroutine test_third_budget()
    integer, parameter :: n = 4
    real(wp), parameter :: dt = 100, thickness(n) = 100, density = 0.8_wp
    type(warmrain_scheme_t) :: scheme
    real(wp) :: y(n, 6), before(n, 6), r(n, warmrain_third_process_count), flux(0:n, 5:6)
    real(wp) :: change(n, 5:6), fallen(4:6), air(n)
    integer :: m

    y = 0
    y(:2, :4) = spread([8.0e7_wp, 1.0e3_wp, 1.0e-3_wp, 3.0e-4_wp], 1, 2)
    call warmrain_assume_third_moments(density, y(:, 1), y(:, 2), y(:, 3), y(:, 4), y(:, 5), &
                                       y(:, 6), status, message, per_volume=.true.)
    call check_status(warmrain_ok)
    call check_close(real(y(1, 5:6), dp), [3.8928e-7_dp, 5.2525e-15_dp], 1.0e-3_dp, "assumed")
    y(2, 5:6) = -y(2, 5:6)
    before = y
    flux = 0
    air = 1
    call warmrain_init_scheme(scheme, "triple_moment", status, message, &
                              [warmrain_setting_t("breakup", 1)])
    call warmrain_step_column(scheme, dt, density, thickness, y(:, 1), y(:, 2), y(:, 3), y(:, 4), &
                              fallen(4), status, message, top_first=.true., per_volume=.true., &
                              temperature=288*air, pressure=7.0e4_wp*air, &
                              relative_humidity=0.8_wp*air, tail=y(:, 5), zr=y(:, 6), &
                              tail_fallen=fallen(5), zr_fallen=fallen(6), tail_flux=flux(1:, 5), &
                              zr_flux=flux(1:, 6), third_moment_rates=r)
    call check_status(warmrain_ok)
    call check_close(real(flux(n, :)*dt, dp), real(fallen(5:), dp), 1.0e-5_dp, "the lowest flux")
    change(:, 5) = r(:, warmrain_self_collection_tail) - r(:, warmrain_autoconversion_tail) &
                   - r(:, warmrain_accretion_tail) + r(:, warmrain_adjustment_tail)
    change(:, 6) = r(:, warmrain_autoconversion_zr) + r(:, warmrain_accretion_zr) &
                   + r(:, warmrain_self_collection_zr) - r(:, warmrain_breakup_zr) &
                   + r(:, warmrain_adjustment_zr) - r(:, warmrain_evaporation_zr)
    do m = 5, 6
      change(:, m) = change(:, m) + (flux(:n - 1, m) - flux(1:, m))/(density*thickness)
      call check(all(abs(before(:, m) + dt*change(:, m) - y(:, m)) &
                     <= 200*epsilon(dt)*maxval(before(:, m))), "the budget closes")
    end do
  end subroutine test_third_budget

  !> Every combination of extreme moments stays finite, and nothing traps.
  subroutine test_third_corners()
    integer, parameter :: n = 4**6
    real(wp), parameter :: values(0:3, 6) = reshape([ &
      0.0_wp, 1.0e-25_wp, 1.0e8_wp, 1.0e16_wp, 0.0_wp, 1.0e-25_wp, 1.0e3_wp, 1.0e16_wp, &
      -1.0e-6_wp, 1.0e-29_wp, 1.0e-15_wp, 0.02_wp, 0.0_wp, 1.0e-29_wp, 1.0e-15_wp, 0.02_wp, &
      -100.0_wp, 1.0e-37_wp, 1.0e-6_wp, 100.0_wp, -1.0e-3_wp, 1.0e-37_wp, 1.0e-16_wp, 1.0e-3_wp], &
      [4, 6])
    type(warmrain_scheme_t) :: scheme
    real(wp), allocatable :: start(:, :), y(:, :), r(:, :), one(:)
    real(wp) :: fallen
    integer :: i, m

    allocate (start(n, 6), y(n, 6), r(n, 6), one(n), source=1.0_wp)
    do m = 1, 6
      start(:, m) = [(values(mod(i/4**(m - 1), 4), m), i=0, n - 1)]
    end do
    call warmrain_init_scheme(scheme, "triple_moment", status, message, &
                              [warmrain_setting_t("breakup", 1)])
    y(:, :) = start
    call warmrain_tendencies(scheme, 100.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), r(:, 1), &
                             r(:, 2), r(:, 3), r(:, 4), status, message, &
                             cloud_fraction=0*one, relative_variance=10*one, tail=y(:, 5), &
                             zr=y(:, 6), dtail=r(:, 5), dzr=r(:, 6))
    call check_finite(r, "tendencies")
    call warmrain_fall_speeds(scheme, 1.0e-20_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), r(:, 1), &
                              r(:, 2), r(:, 3), r(:, 4), status, message, tail=y(:, 5), &
                              zr=y(:, 6), tail_speed=r(:, 5), zr_speed=r(:, 6))
    call check_finite(r, "speeds")
    call warmrain_evaporation(scheme, 1.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), 300*one, &
                              9.0e4_wp*one, 0*one, r(:, 2), r(:, 4), status, message, &
                              tail=y(:, 5), zr=y(:, 6), dzr=r(:, 6))
    call check_finite(r, "evaporation")
    call warmrain_dbz(scheme, 100.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), r(:, 1), status, &
                      message, tail=y(:, 5), zr=y(:, 6))
    call check_finite(r, "dbz")
    call warmrain_effective_radius(scheme, 1.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), r(:, 1), &
                                   status, message, tail=y(:, 5), zr=y(:, 6))
    call check_finite(r, "effective radius")
    call warmrain_assume_third_moments(1.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), r(:, 5), &
                                       r(:, 6), status, message, nu=-0.99_wp*one)
    call check_finite(r, "assumed moments")
    do i = -1, 1
      y(:, :) = start
      call warmrain_condense(scheme, 1.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), i*0.05_wp*one, &
                             status, message, droplets=one, broadening=0*one, tail=y(:, 5), &
                             zr=y(:, 6))
      call check_possible("condense")
    end do
    y(:, :) = start
    call warmrain_step(scheme, 60.0_wp, 1.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), status, &
                       message, tail=y(:, 5), zr=y(:, 6))
    call check_possible("step")
    y(:, :) = start
    call warmrain_step_column(scheme, 10.0_wp, 1.0_wp, 100*one, y(:, 1), y(:, 2), y(:, 3), &
                              y(:, 4), fallen, status, message, temperature=300*one, &
                              pressure=9.0e4_wp*one, relative_humidity=0*one, tail=y(:, 5), &
                              zr=y(:, 6))
    call check_possible("column")
  contains
    subroutine check_finite(x, what)
      real(wp), intent(in) :: x(:, :)
      character(len=*), intent(in) :: what

      call check(status <= 0 .and. all(abs(x) <= huge(x)), what//" "//message)
    end subroutine check_finite

    subroutine check_possible(what)
      character(len=*), intent(in) :: what

      call check_finite(y, what)
      call check(all(y(:, 5:) >= 0) .and. all(y(:, 5) <= 1.001_wp*max(y(:, 3), 0.0_wp)) &
                 .and. all(y(:, 6) <= 2.0e-9_wp*max(y(:, 4), 0.0_wp) + tiny(y)), what)
    end subroutine check_possible
  end subroutine test_third_corners

  subroutine test_third_refusals()
    type(warmrain_scheme_t) :: scheme
    real(wp) :: y(1, 6)

    y(1, :) = [1.0e8_wp, 0.0_wp, 1.0e-3_wp, 0.0_wp, 1.0e-6_wp, 0.0_wp]
    call warmrain_init_scheme(scheme, "triple_moment", status, message)
    call warmrain_step(scheme, 1.0_wp, 1.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), status, &
                       message, tail=y(:, 5))
    call check_status(warmrain_bad_argument, "warmrain_assume_third_moments")
    call warmrain_init_scheme(scheme, "kogan_2013", status, message)
    call warmrain_step(scheme, 1.0_wp, 1.0_wp, y(:, 1), y(:, 2), y(:, 3), y(:, 4), status, &
                       message, tail=y(:, 5), zr=y(:, 6))
    call check_status(warmrain_bad_argument, "four moments")
    call check(y(1, 4) <= 0, "a refused step changes nothing")
  end subroutine test_third_refusals
end module third_moment_tests
