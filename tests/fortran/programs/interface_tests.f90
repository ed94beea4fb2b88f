!> Kernels, the jump process, the CCPP scheme and refusals, through the public interface.
module interface_tests
  use checks, only: check, check_close, check_status, message, status
  use warmrain, only: dp => warmrain_dp, i8 => warmrain_i8, warmrain_bad_argument, &
                      warmrain_bad_calibration, warmrain_bad_shape, warmrain_condense, &
                      warmrain_dbz, warmrain_effective_radius, warmrain_evaporation, &
                      warmrain_init_kernel, warmrain_init_scheme, warmrain_jump, &
                      warmrain_kernel_t, warmrain_kernel_value, warmrain_not_initialised, &
                      warmrain_ok, warmrain_other_kernel, warmrain_out_of_range, &
                      warmrain_scheme_t, warmrain_setting_t, warmrain_step, warmrain_step_column, &
                      wp => warmrain_wp
  use warmrain_ccpp, only: warmrain_ccpp_init, warmrain_ccpp_run
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  implicit none
  private
  public :: test_kernels, test_jump, test_refusals, test_ccpp, test_other_kernel, test_long_lists
  public :: test_runaway_growth, test_refused_evaporation, test_ranks_of_cell_calls

  real(dp), parameter :: per_radius_cubed = 4000*acos(-1.0_dp)/3  !< [kg m-3]

contains

  subroutine test_kernels()
    character(len=12), parameter :: names(*) = [character(len=12) :: &
      "golovin", "long_golovin", "long", "turbulent", "hall"]
    real(dp), parameter :: radius(*) = [0.0_dp, 1.0e-9_dp, 1.0e-5_dp, 1.0e-2_dp, 2.0e-2_dp]
    type(warmrain_kernel_t) :: kernel
    real(dp) :: rate(size(radius))
    integer :: k, i

    do k = 1, size(names)
      call warmrain_init_kernel(kernel, names(k), status, message, &
                                pack([warmrain_setting_t("dissipation", 0.04_dp)], k == 4))
      call check_status(warmrain_ok)
      do i = 1, size(radius)
        rate = warmrain_kernel_value(kernel, per_radius_cubed*radius(i)**3, &
                                     per_radius_cubed*radius**3)
        call check(all(rate >= 0 .and. rate < 1), names(k)//" is finite from nothing to 20 mm")
      end do
    end do
    call check_close(warmrain_kernel_value(kernel, per_radius_cubed*[2.0e-5_dp, 2.5e-4_dp]**3, &
                                           per_radius_cubed*[1.0e-5_dp, 2.0e-5_dp]**3), &
                     [7.1356e-12_dp, 4.2926e-7_dp], 1.0e-4_dp, "Hall's kernel")
  end subroutine test_kernels

  !> The process has its stated statistics, and any split of the cells gives the same bits.
  subroutine test_jump()
    integer, parameter :: n = 4000
    integer(i8) :: id(n)
    real(wp) :: start(n, 3), whole(n, 3), split(n, 3), columns(n/4, 4, 3)
    integer :: i

    id = [(i*3000000000_i8, i=1, n)]
    start = 0
    call warmrain_jump(7_i8, 0_i8, 600.0_wp, 0.5_wp, 600.0_wp, id, start, status, message)
    call check_status(warmrain_ok)
    call check(abs(sum(start(:, 1)))/n < 0.02_wp, "mean")
    call check(abs(sum(exp(start(:, 2:)))/(2*n) - 1) < 0.02_wp, "mean rate")
    call check_close([sqrt(sum(real(start(:, 1), dp)**2)/n)], [0.5_dp], 0.02_dp, "spread")
    whole = start
    split = start
    columns = reshape(start, shape(columns))
    call warmrain_jump(7_i8, 1_i8, 600.0_wp, 0.5_wp, 600.0_wp, id, whole, status, message)
    call check_close([count(whole == start)/(3.0_dp*n)], [exp(-1.0_dp)], 0.08_dp, "persistence")
    do i = 7, 1, -1
      call warmrain_jump(7_i8, 1_i8, 600.0_wp, 0.5_wp, 600.0_wp, id(i::7), split(i::7, :), status, &
                         message)
    end do
    call warmrain_jump(7_i8, 1_i8, 600.0_wp, 0.5_wp, 600.0_wp, reshape(id, [n/4, 4]), columns, &
                       status, message)
    call check(all(split == whole) .and. all(reshape(columns, [n, 3]) == whole), "decomposition")
    call warmrain_jump(7_i8, 1_i8, 600.0_wp, 0.5_wp, 600.0_wp, id, whole(:, :2), status, message)
    call check_status(warmrain_bad_shape, "perturbation")
  end subroutine test_jump

  subroutine test_refusals()
    type(warmrain_scheme_t) :: scheme
    type(warmrain_kernel_t) :: unset
    real(wp), dimension(2) :: density, nc, nr, qc, qr
    character(len=8) :: short

    density = 1
    nc = 1.0e8_wp
    nr = 0
    qc = 1.0e-3_wp
    qr = 0
    call warmrain_init_scheme(scheme, "kessler", status, message)
    call check_status(warmrain_bad_argument, "choose from: ")
    call warmrain_init_scheme(scheme, "kessler", status, short)
    call check(short == "unknown ", "a short message is cut")
    call warmrain_init_scheme(scheme, "stochastic", status, message, kernel=unset)
    call check_status(warmrain_not_initialised, "kernel")
    call warmrain_init_scheme(scheme, "calibrated", status, message, calibration="not one")
    call check_status(warmrain_bad_calibration, "calibration")
    call warmrain_init_scheme(scheme, "calibrated", status, message, &
                              [warmrain_setting_t("nu", 40.0_dp)])
    call check_status(warmrain_bad_argument, "nu is 40")
    call warmrain_step(scheme, 1.0_wp, density, nc, nr, qc, qr, status, message)
    call check_status(warmrain_not_initialised, "scheme")
    call warmrain_init_scheme(scheme, "seifert_beheng_2001", status, message)
    call warmrain_step(scheme, -1.0_wp, density, nc, nr, qc, qr, status, message)
    call check_status(warmrain_bad_argument, "dt is -1")
    call warmrain_step(scheme, 1.0_wp, density(:1), nc, nr, qc, qr, status, message)
    call check_status(warmrain_bad_shape, "density has shape (1)")
    call warmrain_step(scheme, 1.0_wp, density, nc, nr, qc, qr, status, message, &
                       dissipation=density)
    call check_status(warmrain_bad_argument, "turbulent")
    call check(all(qr == 0), "a refused call changes nothing")
  end subroutine test_refusals

  subroutine test_refused_evaporation()
    real(wp), parameter :: start(4) = [0.0_wp, 1.0e4_wp, 0.0_wp, 1.0e-4_wp], one(2, 3) = 1
    type(warmrain_scheme_t) :: scheme
    real(wp) :: y(2, 3, 4), rain(2), evaporated(2, 3)

    y = spread(spread(start, 1, 3), 1, 2)
    call warmrain_init_scheme(scheme, "kogan_2013", status, message)
    call step(60.0_wp, pressure=9.0e4_wp*one, humidity=one/2)
    call check_status(warmrain_bad_argument, "temperature is not given")
    call step(60.0_wp, 288*one)
    call check_status(warmrain_bad_argument, "pressure is not given")
    call step(-1.0_wp, 288*one, 9.0e4_wp*one, one/2)
    call check_status(warmrain_bad_argument, "dt is -1")
    call step(0.0_wp, 288*one, 9.0e4_wp*one, one/2)
    call check_status(warmrain_ok)
    call check(all(y == spread(spread(start, 1, 3), 1, 2)), "the columns are as they were")
    call step(1.0_wp)
    call check_status(warmrain_ok)
  contains
    subroutine step(dt, temperature, pressure, humidity)
      real(wp), intent(in) :: dt
      real(wp), intent(in), optional :: temperature(:, :), pressure(:, :), humidity(:, :)

      evaporated = -1
      call warmrain_step_column(scheme, dt, one, 100*one, y(:, :, 1), y(:, :, 2), y(:, :, 3), &
                                y(:, :, 4), rain, status, message, temperature=temperature, &
                                pressure=pressure, relative_humidity=humidity, &
                                evaporated=evaporated)
      call check(all(evaporated == 0), "the host is given no vapour")
    end subroutine step
  end subroutine test_refused_evaporation

  !> Evaporation, condensation and optics give the same bits for a row of cells with one density,
  !> and for a box of them with a density in each level.
  subroutine test_ranks_of_cell_calls()
    real(wp), parameter :: start(8) = [1.0e8_wp, 1.0e4_wp, 1.0e-3_wp, 1.0e-4_wp, 288.0_wp, &
                                       9.0e4_wp, 0.8_wp, -1.0e-4_wp], density(2) = 0.9_wp
    type(warmrain_scheme_t) :: scheme
    real(wp) :: row(12, 12), box(2, 3, 2, 12)  ! the fields of start, and then four results
    integer :: i

    row = 0
    row(:, :8) = spread(start, 1, 12)*spread([(1 + 0.01_wp*i, i=1, 12)], 2, 8)
    box = reshape(row, shape(box))
    call warmrain_init_scheme(scheme, "seifert_beheng_2006", status, message)
    associate (nc => row(:, 1), nr => row(:, 2), qc => row(:, 3), qr => row(:, 4))
      call warmrain_condense(scheme, density(1), nc, nr, qc, qr, row(:, 8), status, message)
      call warmrain_evaporation(scheme, density(1), nc, nr, qc, qr, row(:, 5), row(:, 6), &
                                row(:, 7), row(:, 9), row(:, 10), status, message)
      call warmrain_dbz(scheme, density(1), nc, nr, qc, qr, row(:, 11), status, message)
      call warmrain_effective_radius(scheme, density(1), nc, nr, qc, qr, row(:, 12), status, &
                                     message)
      call check(all(qc < 1.1_wp*start(3)) .and. all(row(:, 9:) /= 0), "each call gives its result")
    end associate
    associate (nc => box(:, :, :, 1), nr => box(:, :, :, 2), qc => box(:, :, :, 3), &
               qr => box(:, :, :, 4))
      call warmrain_condense(scheme, density, nc, nr, qc, qr, box(:, :, :, 8), status, message)
      call warmrain_evaporation(scheme, density, nc, nr, qc, qr, box(:, :, :, 5), box(:, :, :, 6), &
                                box(:, :, :, 7), box(:, :, :, 9), box(:, :, :, 10), status, message)
      call warmrain_dbz(scheme, density, nc, nr, qc, qr, box(:, :, :, 11), status, message)
      call warmrain_effective_radius(scheme, density, nc, nr, qc, qr, box(:, :, :, 12), status, &
                                     message)
    end associate
    call check(all(reshape(box, shape(row)) == row), "the same bits")
  end subroutine test_ranks_of_cell_calls

  !> A calibration with a kernel that it was not made for is followed, with a warning.
  subroutine test_other_kernel()
    character(len=*), parameter :: calibration = &
      "warmrain-calibration 1"//achar(10)//"# made by warmrain 0.1.0 for the kernel"//achar(10) &
      //"# Hall()"//achar(10)//"threshold_radius 40e-6 nu_range 0 0 max_dissipation 0 nodes 1 1 " &
      //"coefficients "//repeat("1 ", 107)//"end"
    type(warmrain_scheme_t) :: scheme
    type(warmrain_kernel_t) :: kernel
    real(wp) :: s(1, 4, 2)
    integer :: k

    do k = 1, 2
      call warmrain_init_kernel(kernel, merge("hall", "long", k == 1), status, message)
      call warmrain_init_scheme(scheme, "calibrated", status, message, kernel=kernel, &
                                calibration=calibration)
      if (k == 1) call check_status(warmrain_ok)
      if (k == 2) call check_status(warmrain_other_kernel, "not made for the long kernel")
      s(1, :, k) = [1.0e8_wp, 0.0_wp, 1.0e-3_wp, 0.0_wp]
      call warmrain_step(scheme, 60.0_wp, [1.0_wp], s(:, 1, k), s(:, 2, k), s(:, 3, k), &
                         s(:, 4, k), status, message)
      call check_status(warmrain_ok)
    end do
    call check(all(s(:, :, 1) == s(:, :, 2)) .and. s(1, 4, 1) > 0, "the calibration is followed")
  end subroutine test_other_kernel

  !> A list of names that is too long for the message starts with those like the wrong one.
  subroutine test_long_lists()
    type(warmrain_scheme_t) :: scheme
    character(len=1000) :: whole
    integer :: first, last

    call warmrain_init_scheme(scheme, "seifert_beheng_2006", status, whole, &
                              [warmrain_setting_t("kappa", 1.0_dp)])
    call check(len_trim(whole) > len(message) .and. index(whole, "...") == 0, "the whole list")
    call warmrain_init_scheme(scheme, "seifert_beheng_2006", status, message, &
                              [warmrain_setting_t("kappa", 1.0_dp)])
    call check_status(warmrain_bad_argument, "choose from: kappa_rr kappa_br ")
    last = len_trim(message) - len("...")
    call check(message(last:) == " ...", "the list says that it goes on")
    first = index(message(:last - 1), " ", back=.true.)
    call check(index(whole, message(first:last)) > 0, "the last name is not cut")
  end subroutine test_long_lists

  !> The CCPP scheme gives the bits of a direct call, on the columns that it is told of.
  subroutine test_ccpp()
    character(len=9), parameter :: kernels(*) = ["hall     ", "turbulent"]
    type(warmrain_ccpp_t) :: config
    type(warmrain_scheme_t) :: scheme
    type(warmrain_kernel_t) :: kernel
    real(wp) :: start(4, 3, 4), s(4, 3, 4), direct(3, 3, 4), half(4, 3), eddies(4, 3)
    integer :: k, again

    start = spread(spread([1.0e8_wp, 1.0e4_wp, 1.0e-3_wp, 1.0e-4_wp], 1, 3), 1, 4)
    half = 0.5_wp
    eddies = 0.03_wp
    s = start
    call run()
    call check_status(warmrain_not_initialised, "init")
    do k = 1, size(kernels)
      do again = 1, 2
        call warmrain_ccpp_init("calibrated", kernels(k), "", ["  ", "nu"], [9.0_wp, 2.0_wp], &
                                config, message, status)
        call check_status(warmrain_ok)
      end do
      s = start
      call run()
      call check_status(warmrain_ok)
      call warmrain_init_kernel(kernel, kernels(k), status, message, &
                                pack([warmrain_setting_t("dissipation", 0.1_dp)], k == 2))
      call warmrain_init_scheme(scheme, "calibrated", status, message, &
                                [warmrain_setting_t("nu", 2.0_dp)], kernel)
      direct = start(:3, :, :)
      if (k == 1) call step_directly()
      if (k == 2) call step_directly(eddies(:3, :))
      call check(all(s(:3, :, :) == direct) .and. all(direct /= start(:3, :, :)), "CCPP steps")
      call check(all(s(4, :, :) == start(4, :, :)), "CCPP leaves the padding")
    end do
    s = start
    s(:, :, 1) = 100
    call run()
    call check_status(warmrain_ok, "cm3")
    s(:, :, 3) = 1
    call run()
    call check_status(warmrain_out_of_range, "g/kg")
    call warmrain_ccpp_init("calibrated", "", "not one", [" "], [0.0_wp], config, message, status)
    call check_status(warmrain_bad_calibration, "calibration")
  contains
    subroutine run()
      call warmrain_ccpp_run(config, 3, 3, 60.0_wp, 2*half, s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                             s(:, :, 4), half, eddies, message, status)
    end subroutine run

    subroutine step_directly(dissipation)
      real(wp), intent(in), optional :: dissipation(:, :)

      call warmrain_step(scheme, 60.0_wp, 2*half(:3, :), direct(:, :, 1), direct(:, :, 2), &
                         direct(:, :, 3), direct(:, :, 4), status, message, half(:3, :), &
                         dissipation)
    end subroutine step_directly
  end subroutine test_ccpp

  !> Growth that nothing checks must not overflow, which the program would trap.
  subroutine test_runaway_growth()
    type(warmrain_scheme_t) :: scheme
    real(wp), parameter :: start(4) = [1.0e8_wp, 0.0_wp, 5.0e-3_wp, 0.0_wp]
    real(wp) :: y(1, 1, 4), one(1, 1), rain(1)

    one = 1
    y(1, 1, :) = start
    call warmrain_init_scheme(scheme, "stochastic", status, message, &
                              [warmrain_setting_t("mu_1n", 0.5_dp), &
                               warmrain_setting_t("mu_1m", 0.5_dp)])
    call warmrain_step(scheme, 3600.0_wp, one, y(:, :, 1), y(:, :, 2), y(:, :, 3), y(:, :, 4), &
                       status, message)
    call check_status(warmrain_ok)
    call check(all(y(1, 1, 2:) == start(2:)), "no rain without autoconversion")

    y(1, 1, :) = [0.0_wp, 1.0e3_wp, 0.0_wp, 0.05_wp]
    call warmrain_init_scheme(scheme, "kogan_2013", status, message, &
                              [warmrain_setting_t("breakup", 1.0_dp), &
                               warmrain_setting_t("min_rain_radius", 1.0e-3_dp)])
    call warmrain_step_column(scheme, 3600.0_wp, one, 1.0e5_wp*one, y(:, :, 1), y(:, :, 2), &
                              y(:, :, 3), y(:, :, 4), rain, status, message)
    call check_status(warmrain_ok)
    call check_close([real(y(1, 1, 4)/y(1, 1, 2), dp)], [per_radius_cubed*1.0e-9_dp], 1.0e-5_dp, &
                     "rain that breaks up stays at its least size")
  end subroutine test_runaway_growth
end module interface_tests
