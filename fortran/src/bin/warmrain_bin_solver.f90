!> The bin solver as a caller sees it. It works in double precision in every build.
!>
!> A spectrum is the water in each bin [kg m-3]; many boxes are an array (bin, box).
module warmrain_bin_solver
  use warmrain_bin_processes, only: spectrum_process_rates
  use warmrain_bott, only: bott_steps, bott_t, boxes_per_group, init_bott
  use warmrain_cubic_flux, only: cubic_flux_advance, cubic_flux_t, init_cubic_flux
  use warmrain_initial_spectra, only: add_drops, add_gamma, add_lognormal, max_content
  use warmrain_kernels, only: kernel_t, kernel_threshold_radius, kernel_value, require_kernel
  use warmrain_kinds, only: dp
  use warmrain_mass_grid, only: mass_grid, mass_grid_t, spectrum_moment_count, spectrum_moments
  use warmrain_processes, only: process_count
  use warmrain_settings, only: find_name, get_setting, is_given, is_on, resolve_settings, rule_t, &
                               setting_t, settings_t, switch, whole
  use warmrain_status, only: fail, in_range, require_range, status_bad_shape, &
                             status_not_initialised, status_out_of_range, status_top_bin, succeed, &
                             text
  implicit none
  private
  public :: init_bin_solver, bin_grid, bin_masses, bin_add_gamma, bin_add_lognormal, bin_add_drops
  public :: bin_step, bin_step_part, bin_moments, bin_process_rates

  character(len=11), parameter :: fluxes(*) = ["linear     ", "exponential", "cubic      "]
  integer, parameter :: linear = 1, exponential = 2, cubic = 3
  integer, parameter :: max_bins = 4000, default_doublings = 35
  real(dp), parameter :: max_top_bin_share = 0.01_dp  !< of the water; more gives a warning
  !> The work in one part of a run, counted as sweeps over all pairs times bins squared. It takes
  !> under a second.
  integer, parameter :: work_per_part = 40000000

  !> How far a run has got. Python takes a run in parts, so that it can act on Ctrl-C between them.
  type, public :: progress_t
    integer :: box = 1, steps = 0         !< the first unfinished box, and its steps so far
    !> For the cubic flux: the time left of the present step, and its longest next sub-step [s].
    real(dp) :: remaining = 0, limit = 0
  end type progress_t

  type, public :: bin_solver_t
    private
    type(mass_grid_t) :: grid
    real(dp), allocatable :: kernel(:, :)  !< [m3 s-1]
    type(bott_t), allocatable :: bott
    type(cubic_flux_t), allocatable :: cubic
  end type bin_solver_t

contains

  !> The defaults are those of Collins and Khouider (2016): the linear flux on 70 bins from a radius
  !> of 1 um, with a smoothed kernel.
  pure subroutine init_bin_solver(solver, kernel, flux, status, message, settings)
    type(bin_solver_t), intent(out) :: solver
    type(kernel_t), intent(in) :: kernel
    character(len=*), intent(in) :: flux
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(setting_t), intent(in), optional :: settings(:)
    type(settings_t) :: chosen
    real(dp) :: first_radius, threshold_radius
    integer :: method, per_doubling, bins, j

    call require_kernel(kernel, status, message)
    if (status <= 0) call find_name("flux", flux, fluxes, method, status, message)
    if (status > 0) return
    call resolve_settings(solver_rules(kernel, method), settings, chosen, status, message)
    if (status > 0) return
    call get_setting(chosen, "bins_per_doubling", per_doubling)
    call get_setting(chosen, "first_radius", first_radius)
    call get_setting(chosen, "threshold_radius", threshold_radius)
    bins = default_doublings*per_doubling
    if (is_given(chosen, "bins")) call get_setting(chosen, "bins", bins)
    call require_range("bins/bins_per_doubling", real(bins, dp)/per_doubling, 0.0_dp, 150.0_dp, &
                       status, message)
    if (status > 0) return
    solver%grid = mass_grid(bins, per_doubling, first_radius, threshold_radius, &
                            is_on(chosen, "threshold_on_edge"))
    allocate (solver%kernel(bins, bins))
    do j = 1, bins
      solver%kernel(:j, j) = kernel_value(kernel, solver%grid%mass(:j), solver%grid%mass(j))
      solver%kernel(j, :j - 1) = solver%kernel(:j - 1, j)
    end do
    if (is_on(chosen, "smoothing")) solver%kernel = smoothed(solver%kernel)
    if (method == cubic) then
      allocate (solver%cubic)
      call init_cubic_flux(solver%cubic, solver%grid, solver%kernel)
    else
      allocate (solver%bott)
      call init_bott(solver%bott, solver%grid, solver%kernel, method == exponential, &
                     is_on(chosen, "log_courant"))
    end if
  end subroutine init_bin_solver

  pure function solver_rules(kernel, method) result(rules)
    type(kernel_t), intent(in) :: kernel
    integer, intent(in) :: method
    type(rule_t) :: rules(7)

    rules = [rule_t("bins_per_doubling", 2, 1, 64, form=whole), &
             rule_t("bins", 2*default_doublings, 2, max_bins, form=whole), &
             rule_t("first_radius", 1.0e-6_dp, 1.0e-8_dp, 1.0e-3_dp, "m"), &
             rule_t("threshold_radius", kernel_threshold_radius(kernel), 1.0e-6_dp, 0.01_dp, "m"), &
             rule_t("threshold_on_edge", merge(1, 0, method == cubic), 0, 1, form=switch), &
             rule_t("smoothing", merge(1, 0, method /= cubic), 0, 1, form=switch), &
             rule_t("log_courant", merge(1, 0, method == exponential), 0, 1, form=switch)]
  end function solver_rules

  !> Bott's smoothing: each value becomes half of itself plus an eighth of each of its neighbours.
  pure function smoothed(kernel) result(smooth)
    real(dp), intent(in) :: kernel(:, :)
    real(dp), allocatable :: smooth(:, :)
    integer :: n, i, j

    n = size(kernel, 1)
    allocate (smooth(n, n))
    do j = 1, n
      do i = 1, n
        smooth(i, j) = kernel(i, j)/2 + ((kernel(max(i - 1, 1), j) + kernel(min(i + 1, n), j)) &
                                         + (kernel(i, max(j - 1, 1)) + kernel(i, min(j + 1, n))))/8
      end do
    end do
  end function smoothed

  pure function bin_grid(solver) result(grid)
    type(bin_solver_t), intent(in) :: solver
    type(mass_grid_t) :: grid

    grid = solver%grid
  end function bin_grid

  !> The central mass of each bin [kg]; empty if the solver is not initialised.
  pure function bin_masses(solver) result(mass)
    type(bin_solver_t), intent(in) :: solver
    real(dp), allocatable :: mass(:)

    allocate (mass(solver%grid%bins))
    if (allocated(solver%grid%mass)) mass(:) = solver%grid%mass
  end function bin_masses

  !> Adds a spectrum that is gamma in mass.
  pure subroutine bin_add_gamma(solver, lwc, radius, nu, water, status, message)
    type(bin_solver_t), intent(in) :: solver
    real(dp), intent(in) :: lwc, radius, nu  !< [kg m-3], mean-mass radius [m], shape
    real(dp), intent(inout) :: water(:)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    call check_spectra(solver, size(water), 1, water, status, message)
    if (status <= 0) call add_gamma(solver%grid, lwc, radius, nu, water, status, message)
  end subroutine bin_add_gamma

  pure subroutine bin_add_lognormal(solver, lwc, radius, sigma, water, status, message)
    type(bin_solver_t), intent(in) :: solver
    real(dp), intent(in) :: lwc, radius  !< [kg m-3], mean-mass radius [m]
    real(dp), intent(in) :: sigma        !< geometric standard deviation of the radius
    real(dp), intent(inout) :: water(:)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    call check_spectra(solver, size(water), 1, water, status, message)
    if (status <= 0) call add_lognormal(solver%grid, lwc, radius, sigma, water, status, message)
  end subroutine bin_add_lognormal

  pure subroutine bin_add_drops(solver, radius, number, water, status, message)
    type(bin_solver_t), intent(in) :: solver
    real(dp), intent(in) :: radius(:), number(:)  !< [m], [m-3]
    real(dp), intent(inout) :: water(:)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    call check_spectra(solver, size(water), 1, water, status, message)
    if (status <= 0) call add_drops(solver%grid, radius, number, water, status, message)
  end subroutine bin_add_drops

  !> Advances every box by `steps` steps of dt. The cubic flux divides them further as it needs.
  pure subroutine bin_step(solver, dt, steps, water, status, message)
    type(bin_solver_t), intent(in) :: solver
    real(dp), intent(in) :: dt  !< [s]
    integer, intent(in) :: steps
    real(dp), intent(inout) :: water(:, :)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(progress_t) :: progress

    do
      call bin_step_part(solver, dt, steps, water, progress, status, message)
      if (status > 0 .or. progress%box > size(water, 2)) exit
    end do
  end subroutine bin_step

  !> Does a limited amount of the work of bin_step, from where the last call stopped. The run is
  !> over when progress%box is past the last box.
  pure subroutine bin_step_part(solver, dt, steps, water, progress, status, message)
    type(bin_solver_t), intent(in) :: solver
    real(dp), intent(in) :: dt  !< [s]
    integer, intent(in) :: steps
    real(dp), intent(inout) :: water(:, :)
    type(progress_t), intent(inout) :: progress
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer :: sweeps, sweeps_left, boxes, taken

    call succeed(status, message)
    if (progress%box == 1 .and. progress%steps == 0) then
      call check_spectra(solver, size(water, 1), size(water, 2), water, status, message)
    end if
    call require_range("dt", dt, 0.0_dp, 1.0e9_dp, status, message)
    call require_range("steps", real(steps, dp), 0.0_dp, 1.0e9_dp, status, message)
    if (status > 0) return
    sweeps = work_per_part/max(solver%grid%bins, 16)**2
    sweeps_left = sweeps
    if (steps == 0) progress%box = size(water, 2) + 1
    do while (sweeps_left > 0 .and. progress%box <= size(water, 2))
      if (allocated(solver%bott)) then
        boxes = min(boxes_per_group, sweeps, size(water, 2) - progress%box + 1)
        taken = min(steps - progress%steps, max(sweeps_left/boxes, 1))
        call bott_steps(solver%bott, dt, taken, water(:, progress%box:progress%box + boxes - 1))
        progress%steps = progress%steps + taken
      else
        boxes = 1
        if (progress%remaining <= 0) progress = progress_t(progress%box, progress%steps, dt, dt)
        call cubic_flux_advance(solver%cubic, solver%grid, dt, sweeps, progress%remaining, &
                                progress%limit, water(:, progress%box), taken, status, message)
        if (status > 0) return
        if (progress%remaining <= 0) progress%steps = progress%steps + 1
      end if
      sweeps_left = sweeps_left - boxes*max(taken, 1)
      if (progress%steps == steps) progress = progress_t(box=progress%box + boxes)
    end do
    if (progress%box > size(water, 2)) call warn_of_top_bin(water, status, message)
  end subroutine bin_step_part

  pure subroutine warn_of_top_bin(water, status, message)
    real(dp), intent(in) :: water(:, :)
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    integer :: box

    do box = 1, size(water, 2)
      if (water(size(water, 1), box) <= max_top_bin_share*sum(water(:, box))) cycle
      call fail(status_top_bin, "box "//trim(text(box))//" has over 1 % of its water in the " &
                //"top bin, where drops cannot grow; add bins", status, message)
      return
    end do
  end subroutine warn_of_top_bin

  !> For each box: Nc and Nr [m-3], Lc and Lr [kg m-3], and the reflectivity factor [m6 m-3].
  pure subroutine bin_moments(solver, water, moments, status, message)
    type(bin_solver_t), intent(in) :: solver
    real(dp), intent(in) :: water(:, :)
    real(dp), intent(out) :: moments(:, :)  !< (box, spectrum_moment_count)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer :: box

    call check_spectra(solver, size(water, 1), size(water, 2), water, status, message)
    call require_columns("moments", shape(moments), size(water, 2), spectrum_moment_count, &
                         status, message)
    if (status > 0) return
    do box = 1, size(water, 2)
      moments(box, :) = spectrum_moments(solver%grid, water(:, box))
    end do
  end subroutine bin_moments

  pure subroutine bin_process_rates(solver, water, rates, status, message)
    type(bin_solver_t), intent(in) :: solver
    real(dp), intent(in) :: water(:, :)
    real(dp), intent(out) :: rates(:, :)  !< (box, process_count) [kg m-3 s-1], [m-3 s-1]
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer :: box

    call check_spectra(solver, size(water, 1), size(water, 2), water, status, message)
    call require_columns("rates", shape(rates), size(water, 2), process_count, status, message)
    if (status > 0) return
    do box = 1, size(water, 2)
      rates(box, :) = spectrum_process_rates(solver%grid, solver%kernel, water(:, box))
    end do
  end subroutine bin_process_rates

  pure subroutine check_spectra(solver, bins, boxes, water, status, message)
    type(bin_solver_t), intent(in) :: solver
    integer, intent(in) :: bins, boxes
    real(dp), intent(in) :: water(bins, boxes)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer :: k, box

    call succeed(status, message)
    if (solver%grid%bins == 0) then
      call fail(status_not_initialised, "the bin solver is not initialised", status, message)
    else if (bins /= solver%grid%bins) then
      call fail(status_bad_shape, "water has "//trim(text(bins))//" bins; the solver has " &
                //trim(text(solver%grid%bins)), status, message)
    end if
    if (status > 0) return
    do box = 1, boxes
      do k = 1, bins
        if (in_range(water(k, box), 0.0_dp, 2*max_content)) cycle
        call fail(status_out_of_range, "bin "//trim(text(k))//" of box "//trim(text(box)) &
                  //" holds "//trim(text(water(k, box)))//" kg/m3; it must hold from 0 to 2", &
                  status, message)
        return
      end do
    end do
  end subroutine check_spectra

  pure subroutine require_columns(name, actual, boxes, columns, status, message)
    character(len=*), intent(in) :: name
    integer, intent(in) :: actual(2), boxes, columns
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message

    if (status > 0 .or. all(actual == [boxes, columns])) return
    call fail(status_bad_shape, name//" must have shape ("//trim(text(boxes))//", " &
              //trim(text(columns))//")", status, message)
  end subroutine require_columns
end module warmrain_bin_solver
