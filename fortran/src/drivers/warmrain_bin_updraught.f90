!> The bin solver in the updraught.
!>
!> Strang's method splits each step: the drops collide and evaporate for the whole step in the
!> column as the lift and the fall leave it half-way through.
module warmrain_bin_updraught
  use warmrain_air, only: air_t
  use warmrain_bin_condensation, only: evaporate_cloud_bins, grow_cloud_bins
  use warmrain_bin_evaporation, only: evaporate_rain_bins, psi_at_rain_edges
  use warmrain_bin_fall, only: let_bins_fall
  use warmrain_bin_solver, only: bin_add_gamma, bin_grid, bin_solver_t, bin_step
  use warmrain_constants, only: drop_mass, drop_radius, new_droplet_radius
  use warmrain_drop_evaporation, only: growth_coefficients, saturation_pressures
  use warmrain_fall_speed, only: fall_speed
  use warmrain_kinds, only: dp, wp
  use warmrain_mass_grid, only: mass_grid_t
  use warmrain_updraught, only: activate, advect_drops, column_air_t, humidity_for_rain, lift_air, &
                                saturation_excess, updraught_t
  implicit none
  private
  public :: run_bin_updraught

  !> Collisions are skipped in a layer with less water, where they would take years [kg m-3].
  real(dp), parameter :: least_colliding = 1.0e-10_dp

contains

  !> Adds to `fallen`, and to the sums over the layers `condensed` and `evaporated`.
  pure subroutine run_bin_updraught(solver, fall_air, updraught, dt, steps, air, water, fallen, &
                                    condensed, evaporated, status, message)
    type(bin_solver_t), intent(in) :: solver
    type(air_t), intent(in) :: fall_air  !< the kernel's, which sets fall speed and ventilation
    type(updraught_t), intent(in) :: updraught
    real(dp), intent(in) :: dt  !< [s]
    integer, intent(in) :: steps
    type(column_air_t), intent(inout) :: air
    real(dp), intent(inout), contiguous :: water(:, :)  !< (bin, layer) [kg m-3]
    real(dp), intent(inout) :: fallen(:)   !< out of the last layer, by bin [kg m-2]
    real(dp), intent(inout) :: condensed   !< less the cloud water that has evaporated [kg m-3]
    real(dp), intent(inout) :: evaporated  !< of the rain [kg m-3]
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(mass_grid_t) :: grid
    real(dp), allocatable :: new_spectrum(:), psi(:), shift(:)
    real(dp) :: start
    integer :: step, k

    grid = bin_grid(solver)
    allocate (new_spectrum(grid%bins), source=0.0_dp)
    call bin_add_gamma(solver, drop_mass(new_droplet_radius), new_droplet_radius, updraught%nu, &
                       new_spectrum, status, message)
    if (status > 0) return
    allocate (psi, source=psi_at_rain_edges(grid, fall_air))
    allocate (shift, source=fall_speed(drop_radius(grid%mass), fall_air)*dt/air%thickness)
    start = air%time
    call fall(shift/2, air%thickness, water, fallen)
    do step = 1, steps
      call lift_and_condense(updraught, grid, new_spectrum, start + (step - 0.5_dp)*dt, air, &
                             water, condensed)
      do k = 1, size(water, 2)
        if (sum(water(:, k)) < least_colliding) cycle
        call bin_step(solver, dt, 1, water(:, k:k), status, message)
        if (status > 0) return
      end do
      call evaporate_rain(grid, psi, dt, air, water, evaporated)
      call fall(merge(shift/2, shift, step == steps), air%thickness, water, fallen)
    end do
    call lift_and_condense(updraught, grid, new_spectrum, start + steps*dt, air, water, condensed)
  end subroutine run_bin_updraught

  !> Lets the bins fall, skipping the empty layers above the cloud.
  pure subroutine fall(shift, thickness, water, fallen)
    real(dp), intent(in) :: shift(:), thickness  !< in layers, and of a layer [m]
    real(dp), intent(inout) :: water(:, :), fallen(:)
    real(dp), allocatable :: leaving(:)
    integer :: top

    do top = 1, size(water, 2)
      if (any(water(:, top) > 0)) exit
    end do
    if (top > size(water, 2)) return
    allocate (leaving(size(shift)), source=0.0_dp)
    call let_bins_fall(shift, spread(0.0_dp, 1, size(shift)), water(:, top:), leaving)
    fallen = fallen + leaving*thickness
  end subroutine fall

  pure subroutine lift_and_condense(updraught, grid, new_spectrum, time, air, water, condensed)
    type(updraught_t), intent(in) :: updraught
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: new_spectrum(:)  !< the water in each bin, for one new droplet [kg]
    real(dp), intent(in) :: time
    type(column_air_t), intent(inout) :: air
    real(dp), intent(inout), contiguous :: water(:, :)
    real(dp), intent(inout) :: condensed
    real(dp), allocatable :: excess(:)
    real(dp) :: shift, droplets, in_new_droplets, change
    integer :: k

    call lift_air(updraught, time, air, shift)
    if (shift > 0) call advect_drops(shift, water)
    allocate (excess, source=saturation_excess(air))
    do k = 1, size(excess)
      change = 0
      if (excess(k) > 0) then
        call activate(excess(k), air%nuclei(k), droplets)
        water(:, k) = water(:, k) + droplets*new_spectrum
        in_new_droplets = droplets*sum(new_spectrum)
        if (air%nuclei(k) <= 0) then
          call grow_cloud_bins(grid, updraught%broadening, excess(k) - in_new_droplets, &
                               water(:, k), change)
        end if
        change = change + in_new_droplets
      else if (excess(k) < 0) then
        call evaporate_cloud_bins(grid, -excess(k), water(:, k), change)
        change = -change
      end if
      air%vapour(k) = air%vapour(k) - change
      condensed = condensed + change
    end do
  end subroutine lift_and_condense

  pure subroutine evaporate_rain(grid, psi, dt, air, water, evaporated)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: psi(:), dt
    type(column_air_t), intent(inout) :: air
    real(dp), intent(inout), contiguous :: water(:, :)
    real(dp), intent(inout) :: evaporated
    real(wp), allocatable :: es(:), g(:)
    real(dp), allocatable :: humidity(:)
    real(dp) :: loss
    integer :: n, k

    n = size(water, 2)
    allocate (es(n), g(n))
    call saturation_pressures(n, real(air%temperature, wp), es)
    call growth_coefficients(n, real(air%temperature, wp), real(air%pressure, wp), es, g)
    allocate (humidity, source=humidity_for_rain(air))
    do k = 1, n
      call evaporate_rain_bins(grid, psi, g(k)*(1 - humidity(k))*dt, &
                               air%saturation(k) - air%vapour(k), water(:, k), loss)
      air%vapour(k) = air%vapour(k) + loss
      evaporated = evaporated + loss
    end do
  end subroutine evaporate_rain
end module warmrain_bin_updraught
