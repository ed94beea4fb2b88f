!> Python's view of the updraught, and of the condensation and evaporation in it.
!>
!> `forcing` holds the components of an updraught_t, in their order. `carried` holds the vapour and
!> the unused nuclei of each layer, from the top down, which one call hands to the next. `sums`
!> are the water condensed and the rain evaporated; a run adds to them, and to `fallen`.
module warmrain_f2py_updraught
  use, intrinsic :: iso_c_binding, only: c_double, c_long_long
  implicit none
  public

contains

  subroutine limits(top, lift)
    use warmrain_kid_sounding, only: column_top, highest_lift
    real(c_double), intent(out) :: top, lift

    top = column_top
    lift = highest_lift()
  end subroutine limits

  subroutine total_lift(forcing, height)
    use warmrain_f2py_support, only: updraught_from
    use warmrain_updraught, only: lift, updraught_t
    real(c_double), intent(in) :: forcing(6)
    real(c_double), intent(out) :: height
    type(updraught_t) :: updraught

    updraught = updraught_from(forcing)
    height = lift(updraught, updraught%period)
  end subroutine total_lift

  !> The air at the start, and how far the layers reach below the ground at each time.
  subroutine start(forcing, time, layers, times, carried, depth)
    use warmrain_f2py_support, only: keep_air, updraught_from
    use warmrain_updraught, only: column_air_t, depth_below_ground, start_air
    real(c_double), intent(in) :: forcing(6)
    integer, intent(in) :: layers, times
    real(c_double), intent(in) :: time(times)
    real(c_double), intent(out) :: carried(layers, 2), depth(times)
    type(column_air_t) :: air

    call start_air(updraught_from(forcing), layers, air)
    call keep_air(air, carried)
    depth = depth_below_ground(updraught_from(forcing), time)
  end subroutine start

  !> At these heights: the initial vapour and that of saturation [kg kg-1], and G [kg m-1 s-1].
  subroutine sounding(height, n, vapour, saturation, g)
    use warmrain_drop_evaporation, only: growth_coefficients, saturation_pressures
    use warmrain_kid_sounding, only: initial_vapour, saturation_vapour, temperature_and_pressure
    integer, intent(in) :: n
    real(c_double), intent(in) :: height(n)
    real(c_double), intent(out) :: vapour(n), saturation(n), g(n)
    real(c_double), allocatable :: temperature(:), pressure(:), es(:)

    allocate (temperature(n), pressure(n), es(n))
    call temperature_and_pressure(height, temperature, pressure)
    vapour = initial_vapour(height)
    saturation = saturation_vapour(temperature, pressure)
    call saturation_pressures(n, temperature, es)
    call growth_coefficients(n, temperature, pressure, es, g)
  end subroutine sounding

  !> The vapour beyond saturation, summed over the layers [kg kg-1].
  subroutine supersaturation(forcing, time, carried, layers, excess)
    use warmrain_f2py_support, only: resume_air, updraught_from
    use warmrain_updraught, only: column_air_t, saturation_excess
    integer, intent(in) :: layers
    real(c_double), intent(in) :: forcing(6), time, carried(layers, 2)
    real(c_double), intent(out) :: excess
    type(column_air_t) :: air

    call resume_air(updraught_from(forcing), time, carried, air)
    excess = sum(max(saturation_excess(air), 0.0_c_double))
  end subroutine supersaturation

  subroutine run_bulk(handle, forcing, time, dt, steps, carried, y, fallen, sums, density, others, &
                      n0, n1, layers, moments, status, message)
    use warmrain_bulk_updraught, only: run_bulk_updraught
    use warmrain_f2py_support, only: keep_air, resume_air, scheme_at, updraught_from, view_table
    use warmrain_host_fields, only: host_fields_t
    use warmrain_updraught, only: column_air_t
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: steps, n0, n1, layers, moments
    real(c_double), intent(in) :: forcing(6), time, dt
    real(c_double), intent(inout) :: carried(layers, 2), fallen(moments), sums(2)
    real(c_double), intent(inout), target :: y(layers, moments)
    real(c_double), intent(in), target :: density(n0)
    integer(c_long_long), intent(in) :: others(n1)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(column_air_t) :: air
    type(host_fields_t) :: column

    call view_table(column, layers, moments, y, density, others)
    call resume_air(updraught_from(forcing), time, carried, air)
    call run_bulk_updraught(scheme_at(handle), updraught_from(forcing), dt, steps, air, column, &
                            fallen, sums(1), sums(2), status, message)
    call keep_air(air, carried)
  end subroutine run_bulk

  subroutine run_bins(handle, kernel, forcing, time, dt, steps, carried, water, fallen, sums, &
                      bins, layers, status, message)
    use warmrain_bin_updraught, only: run_bin_updraught
    use warmrain_f2py_support, only: keep_air, kernel_at, resume_air, solver_at, updraught_from
    use warmrain_kernels, only: kernel_air
    use warmrain_updraught, only: column_air_t
    integer(c_long_long), intent(in) :: handle, kernel
    integer, intent(in) :: steps, bins, layers
    real(c_double), intent(in) :: forcing(6), time, dt
    real(c_double), intent(inout) :: carried(layers, 2), water(bins, layers), fallen(bins), sums(2)
    integer, intent(out) :: status
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(column_air_t) :: air

    call resume_air(updraught_from(forcing), time, carried, air)
    call run_bin_updraught(solver_at(handle), kernel_air(kernel_at(kernel)), &
                           updraught_from(forcing), dt, steps, air, water, fallen, sums(1), &
                           sums(2), status, message)
    call keep_air(air, carried)
  end subroutine run_bins

  !> The ventilation factor f of drops that fall through a kernel's air, and G [kg m-1 s-1].
  subroutine drop_evaporation(kernel, temperature, pressure, radius, n, f, g)
    use warmrain_drop_evaporation, only: growth_coefficients, saturation_pressures, ventilation
    use warmrain_f2py_support, only: kernel_at
    use warmrain_kernels, only: kernel_air
    integer(c_long_long), intent(in) :: kernel
    integer, intent(in) :: n
    real(c_double), intent(in) :: temperature, pressure, radius(n)
    real(c_double), intent(out) :: f(n), g(1)
    real(c_double) :: es(1)

    f = ventilation(radius, kernel_air(kernel_at(kernel)))
    call saturation_pressures(1, [temperature], es)
    call growth_coefficients(1, [temperature], [pressure], es, g)
  end subroutine drop_evaporation

  subroutine evaporate_bins(handle, kernel, loss_of_psi, deficit, water, bins, evaporated)
    use warmrain_bin_evaporation, only: evaporate_rain_bins, psi_at_rain_edges
    use warmrain_bin_solver, only: bin_grid
    use warmrain_f2py_support, only: kernel_at, solver_at
    use warmrain_kernels, only: kernel_air
    use warmrain_mass_grid, only: mass_grid_t
    integer(c_long_long), intent(in) :: handle, kernel
    integer, intent(in) :: bins
    real(c_double), intent(in) :: loss_of_psi, deficit
    real(c_double), intent(inout) :: water(bins)
    real(c_double), intent(out) :: evaporated
    type(mass_grid_t) :: grid

    grid = bin_grid(solver_at(handle))
    call evaporate_rain_bins(grid, psi_at_rain_edges(grid, kernel_air(kernel_at(kernel))), &
                             loss_of_psi, deficit, water, evaporated)
  end subroutine evaporate_bins

  subroutine grow_bins(handle, broadening, supply, water, bins, condensed)
    use warmrain_bin_condensation, only: grow_cloud_bins
    use warmrain_bin_solver, only: bin_grid
    use warmrain_f2py_support, only: solver_at
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: bins
    real(c_double), intent(in) :: broadening, supply
    real(c_double), intent(inout) :: water(bins)
    real(c_double), intent(out) :: condensed

    call grow_cloud_bins(bin_grid(solver_at(handle)), broadening, supply, water, condensed)
  end subroutine grow_bins
end module warmrain_f2py_updraught
