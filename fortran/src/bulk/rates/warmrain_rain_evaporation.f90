!> The rates at which the rain of a block of cells evaporates, in air that it has begun to moisten.
!>
!> With a cloud fraction, only the rain outside the cloud evaporates, and it moistens and cools the
!> cell's clear part. Without one, all the rain evaporates into the whole cell.
module warmrain_rain_evaporation
  use warmrain_cells, only: cells_t, host_block_t, lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: dry_gas_constant, freezing_point
  use warmrain_drop_evaporation, only: bolton_a, bolton_b, growth_coefficients, heat_capacity, &
                                       latent_heat, saturation_pressures, vapour_gas_constant
  use warmrain_host_terms, only: cloud_fraction, least_fraction, pressure, relative_humidity, &
                                 temperature, terms
  use warmrain_kinds, only: wp
  use warmrain_moments, only: basic_moments, rain_mass, rain_number, rain_reflectivity
  use warmrain_schemes, only: scheme_evaporation, scheme_t
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: evaporation_rates

  !> The molar mass of water over that of dry air.
  real(wp), parameter :: molar_ratio = real(dry_gas_constant/vapour_gas_constant, wp)

contains

  !> The block's mean masses and the host's terms must be loaded.
  pure subroutine evaporation_rates(scheme, traits, n, cells, k, rain_cover, evaporated, of_mass, &
                                    of_number, of_zr, capacity)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(in) :: k  !< read only if the scheme has fitted evaporation
    real(wp), intent(in) :: rain_cover(n)  !< the share of each cell with rain
    real(wp), intent(in) :: evaporated(n)  !< since the host gave the air's state [kg kg-1]
    real(wp), intent(out) :: of_mass(n), of_number(n)  !< per unit of qr and of nr [s-1]
    real(wp), intent(out) :: of_zr(n)  !< likewise; set only if the scheme has it
    !> The cell can take this much more water without passing saturation [kg kg-1].
    real(wp), intent(out) :: capacity(n)
    real(wp), dimension(lanes) :: exposed, clear, air_temperature, es, humidity, g

    call find_shares(n, cells%host, rain_cover, exposed, clear)
    call moisten(traits%evaporative_cooling, n, cells%host, evaporated/clear(:n), air_temperature, &
                 es, humidity, capacity)
    capacity = capacity*clear(:n)
    call growth_coefficients(n, air_temperature, cells%host%term(:, pressure), es, g)
    if (traits%has_fitted_evaporation) then
      of_mass = k%evaporation(:n, rain_mass)
      of_number = k%evaporation(:n, rain_number)
    else
      call scheme_evaporation(scheme, n, cells, air_temperature, of_mass, of_number)
    end if
    ! Near the least size, drops vanish as fast as their water, so that they get no smaller.
    of_number = max(of_number, of_mass*(2 - cells%xr(:n)*(1/traits%limits%min_rain)))
    g(:n) = exposed(:n)*g(:n)*max(1 - humidity(:n), 0.0_wp)
    of_mass = of_mass*g(:n)
    of_number = of_number*g(:n)
    if (traits%moments > basic_moments) of_zr = k%evaporation(:n, rain_reflectivity)*g(:n)
  end subroutine evaporation_rates

  pure subroutine find_shares(n, host, rain_cover, exposed, clear)
    integer, intent(in) :: n
    type(host_block_t), intent(in) :: host
    real(wp), intent(in) :: rain_cover(n)
    real(wp), intent(out) :: exposed(n)  !< the share of the rain that is outside the cloud
    real(wp), intent(out) :: clear(n)    !< the share of the cell that is outside the cloud
    real(wp) :: cloud
    integer :: i

    exposed = 1
    clear = 1
    if (.not. host%given(cloud_fraction)) return
    do i = 1, n
      ! The host's fraction of 0 was raised to least_fraction. Map that back to 0, continuously.
      cloud = min(host%term(i, cloud_fraction), 2*(host%term(i, cloud_fraction) - least_fraction))
      exposed(i) = max(rain_cover(i) - cloud, 0.0_wp)/rain_cover(i)
      clear(i) = max(1 - cloud, least_fraction)
    end do
  end subroutine find_shares

  !> The clear air after it has taken up this much vapour, at constant pressure.
  !>
  !> Evaporation also cools the air, so its capacity is the deficit over 1 + (L/cp) dqs/dT.
  !> Saturation is convex in temperature, so that is a little under the true capacity.
  pure subroutine moisten(cools, n, host, added, air_temperature, es, humidity, capacity)
    logical, intent(in) :: cools
    integer, intent(in) :: n
    type(host_block_t), intent(in) :: host
    real(wp), intent(in) :: added(n)  !< [kg kg-1]
    real(wp), intent(out) :: air_temperature(n), es(n), humidity(n)  !< [K], [Pa], a fraction
    real(wp), intent(out) :: capacity(n)  !< [kg kg-1]
    real(wp) :: vapour(lanes)   ! the mixing ratio [kg kg-1]
    real(wp) :: cooling(lanes)  ! for each unit of it that is added [K]
    real(wp) :: saturated, shifted, log_slope
    integer :: i

    associate (p => host%term(:n, pressure), t => air_temperature)
      t = host%term(:n, temperature)
      call saturation_pressures(n, t, es)
      es = min(es, 0.5_wp*p)  ! keeps the mixing ratio finite in the thinnest air
      vapour(:n) = mixing_ratio(host%term(:n, relative_humidity)*es, p) + added
      cooling(:n) = 0
      if (cools) cooling(:n) = latent_heat(t)*real(1/heat_capacity, wp)
      if (cools .and. count(added > 0) > 0) then
        t = max(t - cooling(:n)*added, terms(temperature)%clamp_range(1))
        call saturation_pressures(n, t, es)
        es = min(es, 0.5_wp*p)
      end if
      do i = 1, n
        humidity(i) = vapour(i)*p(i)/((molar_ratio + vapour(i))*es(i))
        saturated = mixing_ratio(es(i), p(i))
        shifted = t(i) + (bolton_b - real(freezing_point, wp))
        log_slope = (bolton_a*bolton_b)*(1 + saturated*(1/molar_ratio)) &  ! d ln(qs)/dT [K-1]
                    /(shifted*shifted)
        capacity(i) = max(saturated - vapour(i), 0.0_wp)/(1 + cooling(i)*saturated*log_slope)
      end do
      ! Rounding must not let air evaporate anything that the host gave as saturated.
      humidity = max(humidity, min(host%term(:n, relative_humidity), 1.0_wp))
    end associate
  end subroutine moisten

  elemental function mixing_ratio(vapour_pressure, air_pressure) result(ratio)
    real(wp), intent(in) :: vapour_pressure, air_pressure  !< [Pa]
    real(wp) :: ratio

    ratio = molar_ratio*vapour_pressure/(air_pressure - vapour_pressure)
  end function mixing_ratio
end module warmrain_rain_evaporation
