!> The nu of the gamma distribution in mass that takes as long to rain as a given spectrum.
!>
!> The tail of a spectrum sets the time to rain, and no one moment measures the tail of every
!> spectrum. So the bin solver, with Hall's kernel, finds t50, the time at which half of the water
!> is rain. A search then finds the gamma distribution with the same water, number and t50.
module warmrain_time_matching
  use warmrain_bin_solver, only: bin_add_drops, bin_add_gamma, bin_masses, bin_moments, &
                                 bin_solver_t, bin_step, init_bin_solver
  use warmrain_constants, only: drop_mass, drop_radius, threshold_radius
  use warmrain_initial_spectra, only: check_drops
  use warmrain_kernels, only: init_kernel, kernel_t
  use warmrain_kinds, only: dp
  use warmrain_mass_grid, only: spectrum_moment_count
  use warmrain_moments, only: rain_mass
  use warmrain_settings, only: setting_t
  use warmrain_spectrum_shapes, only: lowest_nu
  use warmrain_status, only: fail, status_bad_argument, succeed
  implicit none
  private
  public :: equivalent_nu, nu_with_same_t50

  real(dp), parameter :: max_nu = 30  !< beyond this nu, the time hardly changes
  !> Every spectrum is scaled to this water content, since t50 is inversely proportional to it
  !> [kg m-3].
  real(dp), parameter :: lwc = 1.0e-3_dp
  real(dp), parameter :: max_time = 1.0e6_dp  !< [s]
  integer, parameter :: per_doubling = 4, doublings_of_rain = 20

contains

  !> The nu of the cloud droplets among these drops. Drops of the threshold radius or more are rain
  !> already, and are left out.
  pure subroutine equivalent_nu(radius, number, nu, status, message)
    real(dp), intent(in) :: radius(:), number(:)  !< [m], [m-3]
    real(dp), intent(out) :: nu
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    nu = 0
    call succeed(status, message)
    call check_drops(radius, number, status, message)
    if (status > 0) return
    call nu_with_same_t50(radius, merge(number, 0.0_dp, radius < threshold_radius), nu, status, &
                          message)
  end subroutine equivalent_nu

  !> The nu of all these drops, for when a bulk scheme counts them as cloud whatever their size.
  pure subroutine nu_with_same_t50(radius, number, nu, status, message)
    real(dp), intent(in) :: radius(:), number(:)  !< [m], [m-3]
    real(dp), intent(out) :: nu
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(bin_solver_t) :: solver
    real(dp), allocatable :: water(:, :)
    real(dp) :: content, mean_radius, target_log_t50, x(2), residual(2), trial, trial_residual
    integer :: iteration

    nu = 0
    content = sum(number*drop_mass(radius))
    if (content < 1.0e-100_dp) then
      call fail(status_bad_argument, "the spectrum holds no cloud droplets", status, message)
      return
    end if
    mean_radius = drop_radius(content/sum(number))
    call init_solver(mean_radius, solver, status, message)
    if (status > 0) return
    allocate (water(size(bin_masses(solver)), 1), source=0.0_dp)
    call bin_add_drops(solver, radius, number*(lwc/content), water(:, 1), status, message)
    if (status > 0) return
    call find_log_t50(solver, water, target_log_t50)

    ! ln(t50) is nearly linear in x = ln(nu + 1). The Illinois form of regula falsi finds x.
    x = log(1 + [lowest_nu, max_nu])
    residual = [log_t50_of_gamma(x(1)), log_t50_of_gamma(x(2))] - target_log_t50
    nu = merge(lowest_nu, max_nu, residual(1) >= 0)
    if (residual(1) >= 0 .or. residual(2) <= 0) return
    do iteration = 1, 20
      trial = (x(1)*residual(2) - x(2)*residual(1))/(residual(2) - residual(1))
      trial_residual = log_t50_of_gamma(trial) - target_log_t50
      if (abs(trial_residual) < 3.0e-4_dp) exit
      if (trial_residual*residual(2) < 0) then
        x(1) = x(2)
        residual(1) = residual(2)
      else
        residual(1) = residual(1)/2
      end if
      x(2) = trial
      residual(2) = trial_residual
    end do
    nu = exp(trial) - 1
  contains
    pure function log_t50_of_gamma(log_shape) result(log_time)
      real(dp), intent(in) :: log_shape
      real(dp) :: log_time
      real(dp), allocatable :: start(:, :)
      character(len=1) :: unused
      integer :: ignored

      allocate (start(size(water, 1), 1), source=0.0_dp)
      call bin_add_gamma(solver, lwc, mean_radius, max(exp(log_shape) - 1, lowest_nu), &
                         start(:, 1), ignored, unused)
      call find_log_t50(solver, start, log_time)
    end function log_t50_of_gamma
  end subroutine nu_with_same_t50

  pure subroutine init_solver(mean_radius, solver, status, message)
    real(dp), intent(in) :: mean_radius  !< [m]
    type(bin_solver_t), intent(out) :: solver
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(kernel_t) :: hall
    real(dp) :: first_radius
    integer :: bins

    first_radius = max(min(mean_radius, threshold_radius)/12, 2.0e-8_dp)
    bins = per_doubling*(ceiling(3*log(threshold_radius/first_radius)/log(2.0_dp)) &
                         + doublings_of_rain)
    call init_kernel(hall, "hall", status, message)
    call init_bin_solver(solver, hall, "cubic", status, message, &
                         [setting_t("bins_per_doubling", per_doubling), setting_t("bins", bins), &
                          setting_t("first_radius", first_radius)])
  end subroutine init_solver

  !> Runs a spectrum until half of its water is rain, and gives the logarithm of that time [s].
  pure subroutine find_log_t50(solver, water, log_time)
    type(bin_solver_t), intent(in) :: solver
    real(dp), intent(inout) :: water(:, :)
    real(dp), intent(out) :: log_time
    real(dp) :: moments(1, spectrum_moment_count), time, dt, before, rain
    character(len=1) :: message
    integer :: status

    time = 0
    dt = 1
    rain = 0
    do while (time < max_time)
      before = rain
      dt = 10 + merge(0.1_dp, 0.01_dp, rain < 1.0e-3_dp)*time
      call bin_step(solver, dt, 1, water, status, message)
      call bin_moments(solver, water, moments, status, message)
      time = time + dt
      rain = moments(1, rain_mass)/lwc
      if (rain >= 0.5_dp) exit
    end do
    if (rain >= 0.5_dp) time = time - dt*(rain - 0.5_dp)/(rain - before)
    log_time = log(time)
  end subroutine find_log_t50
end module warmrain_time_matching
