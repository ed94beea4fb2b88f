!> The bin solver through the public interface.
module bin_tests
  use checks, only: check, check_close, check_status, message, status
  use warmrain, only: dp => warmrain_dp, warmrain_accretion_mass, warmrain_bad_argument, &
                      warmrain_bad_shape, warmrain_bin_add_drops, warmrain_bin_add_gamma, &
                      warmrain_bin_add_lognormal, warmrain_bin_masses, warmrain_bin_moments, &
                      warmrain_bin_process_rates, warmrain_bin_solver_t, warmrain_bin_step, &
                      warmrain_init_bin_solver, warmrain_init_kernel, warmrain_kernel_t, &
                      warmrain_not_initialised, warmrain_ok, warmrain_out_of_range, &
                      warmrain_process_count, warmrain_setting_t, warmrain_top_bin
  implicit none
  private
  public :: test_bin_golovin, test_bin_boxes, test_bin_refusals

  character(len=11), parameter :: fluxes(*) = ["linear     ", "exponential", "cubic      "]
  real(dp), parameter :: per_radius_cubed = 4000*acos(-1.0_dp)/3  !< [kg m-3]

contains

  subroutine start(solver, kernel_name, flux, boxes, water, settings)
    type(warmrain_bin_solver_t), intent(out) :: solver
    character(len=*), intent(in) :: kernel_name, flux
    integer, intent(in) :: boxes
    real(dp), allocatable, intent(out) :: water(:, :)
    type(warmrain_setting_t), intent(in), optional :: settings(:)
    type(warmrain_kernel_t) :: kernel

    call warmrain_init_kernel(kernel, kernel_name, status, message)
    call warmrain_init_bin_solver(solver, kernel, flux, status, message, settings)
    call check_status(warmrain_ok)
    allocate (water(size(warmrain_bin_masses(solver)), boxes), source=0.0_dp)
  end subroutine start

  !> With K = b (x + y), the number falls as exp(-b L t) and the second moment grows twice as fast.
  subroutine test_bin_golovin()
    real(dp), parameter :: decay = exp(-1.5_dp*1.0e-3_dp*600)
    type(warmrain_bin_solver_t) :: solver
    real(dp), allocatable :: water(:, :)
    real(dp) :: before(1, 5), after(1, 5)
    integer :: f

    do f = 1, size(fluxes)
      call start(solver, "golovin", fluxes(f), 1, water, &
                 [warmrain_setting_t("log_courant", 1.0_dp)])
      call warmrain_bin_add_gamma(solver, 1.0e-3_dp, 10.0e-6_dp, 0.0_dp, water(:, 1), status, &
                                  message)
      call warmrain_bin_moments(solver, water, before, status, message)
      call warmrain_bin_step(solver, 5.0_dp, 120, water, status, message)
      call check_status(warmrain_ok)
      call warmrain_bin_moments(solver, water, after, status, message)
      call check(all(water >= 0), fluxes(f)//" stays positive")
      call check_close([sum(after(1, 3:4))], [1.0e-3_dp], 1.0e-12_dp, fluxes(f)//" keeps water")
      call check_close([sum(after(1, 1:2))], [decay*sum(before(1, 1:2))], 0.02_dp, &
                       fluxes(f)//" number")
      call check_close(after(:, 5), before(:, 5)/decay**2, 0.1_dp, fluxes(f)//" second moment")
    end do
  end subroutine test_bin_golovin

  !> Three kinds of spectrum and an empty box, together and alone, at a long step.
  subroutine test_bin_boxes()
    type(warmrain_bin_solver_t) :: solver
    real(dp), allocatable :: water(:, :), alone(:, :)
    real(dp) :: moments(4, 5), rates(4, warmrain_process_count), lwc(4)
    integer :: f, box

    lwc = [1.0e-3_dp, 5.0e-4_dp, per_radius_cubed*(1.0e8_dp*1.0e-15_dp + 1.0e3_dp*1.0e-12_dp), &
           0.0_dp]
    do f = 1, size(fluxes)
      call start(solver, "hall", fluxes(f), 4, water, [warmrain_setting_t("bins", 90.0_dp)])
      call warmrain_bin_add_gamma(solver, lwc(1), 14.0e-6_dp, 1.0_dp, water(:, 1), status, message)
      call warmrain_bin_add_lognormal(solver, lwc(2), 12.0e-6_dp, 1.4_dp, water(:, 2), status, &
                                      message)
      call warmrain_bin_add_drops(solver, [1.0e-5_dp, 1.0e-4_dp], [1.0e8_dp, 1.0e3_dp], &
                                  water(:, 3), status, message)
      call warmrain_bin_moments(solver, water, moments, status, message)
      call check_close(moments(:2, 1) + moments(:2, 2), &
                       lwc(:2)/(per_radius_cubed*[14.0e-6_dp, 12.0e-6_dp]**3), 1.0e-9_dp, "number")
      call check_close(moments(3, 1:2), [1.0e8_dp, 1.0e3_dp], 1.0e-12_dp, "drops")
      call warmrain_bin_process_rates(solver, water, rates, status, message)
      call check(rates(3, warmrain_accretion_mass) > 0 .and. all(rates(4, :) == 0), "rates")
      alone = water
      call warmrain_bin_step(solver, 300.0_dp, 2, water, status, message)
      call check_status(warmrain_ok)
      do box = 1, 4
        call warmrain_bin_step(solver, 300.0_dp, 2, alone(:, box:box), status, message)
      end do
      call check(all(water == alone) .and. all(water >= 0), fluxes(f)//" boxes are independent")
      call check_close(sum(water, dim=1), lwc, 1.0e-12_dp, fluxes(f)//" keeps water")
    end do
  end subroutine test_bin_boxes

  subroutine test_bin_refusals()
    type(warmrain_bin_solver_t) :: solver, unset
    real(dp), allocatable :: water(:, :)
    real(dp) :: moments(1, 4)

    call start(solver, "golovin", "linear", 1, water, [warmrain_setting_t("bins", 30.0_dp)])
    call warmrain_bin_step(unset, 1.0_dp, 1, water, status, message)
    call check_status(warmrain_not_initialised, "not initialised")
    call warmrain_bin_step(solver, 1.0_dp, 1, water(2:, :), status, message)
    call check_status(warmrain_bad_shape, "29 bins")
    call warmrain_bin_moments(solver, water, moments, status, message)
    call check_status(warmrain_bad_shape, "(1, 5)")
    call warmrain_bin_step(solver, -1.0_dp, 1, water, status, message)
    call check_status(warmrain_bad_argument, "dt is -1")
    call warmrain_bin_add_gamma(solver, 1.0e-3_dp, 10.0_dp, 0.0_dp, water(:, 1), status, message)
    call check_status(warmrain_bad_argument, "on the grid")
    call warmrain_bin_add_gamma(solver, 1.0e-3_dp, 1.0e-5_dp, 0.0_dp, water(:, 1), status, message)
    call warmrain_bin_step(solver, 10.0_dp, 100, water, status, message)
    call check_status(warmrain_top_bin, "top bin")
    water(3, 1) = -1
    call warmrain_bin_step(solver, 1.0_dp, 1, water, status, message)
    call check_status(warmrain_out_of_range, "bin 3 of box 1")
  end subroutine test_bin_refusals
end module bin_tests
