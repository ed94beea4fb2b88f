!> How the calibrated closure follows the density of the air.
!>
!> A collision rate is proportional to the fall speed of the collecting drops. So each rate and
!> speed is multiplied by (calibration's density/density)**e, where e is the thin_air_exponent of
!> the drops that matter most to it. A function that is a ratio of two such takes no factor.
module warmrain_thin_air
  use warmrain_air, only: air_at, air_t, sea_level
  use warmrain_calibration, only: accretion, autoconversion, calibration_t, cloud_self_collection, &
                                  cloud_speed, function_count, rain_evaporation, rain_kernel, &
                                  rain_self_collection, rain_sorting, rain_speed, tail_speed, &
                                  zr_speed
  use warmrain_cells, only: host_block_t, lanes, thinnest_air
  use warmrain_drop_evaporation, only: ventilation
  use warmrain_fall_speed, only: thin_air_exponent
  use warmrain_host_terms, only: density
  use warmrain_kinds, only: dp, sp, wp
  use warmrain_vector_math, only: quick_log_array
  implicit none
  private
  public :: init_thin_air, find_log_density_ratio, follow_density

  real(dp), parameter :: droplet_radius = 1.5e-5_dp  !< of a collector within the cloud [m]
  !> For exponential rain, the median volume radius divided by the radius of the mean mass. It is
  !> 3.67/6**(1/3), rounded.
  real(dp), parameter :: median_volume_ratio = 2
  real(dp), parameter :: reflecting_ratio = 3.7_dp  !< the same for the median of D**6

  type, public :: thin_air_t
    real(wp) :: density                       !< of the calibration's air [kg m-3]
    real(sp) :: exponent(0:2, function_count)  !< each function's e, as a parabola in w
  end type thin_air_t

contains

  pure subroutine init_thin_air(thin_air, calibration)
    type(thin_air_t), intent(out) :: thin_air
    type(calibration_t), intent(in) :: calibration
    real(dp) :: radius(3), of_mass(0:2), exponent(0:2, function_count)

    associate (ends => calibration%domain%rain_radius)
      radius = [ends(1), sqrt(ends(1)*ends(2)), ends(2)]
    end associate
    of_mass = parabola(thin_air_exponent(median_volume_ratio*radius))
    exponent = 0
    exponent(0, [cloud_self_collection, cloud_speed, tail_speed]) = &
      thin_air_exponent(droplet_radius)
    exponent(0, autoconversion) = thin_air_exponent(calibration%threshold_radius)
    exponent(:, [accretion, rain_self_collection, rain_kernel, rain_speed]) = spread(of_mass, 2, 4)
    exponent(:, rain_sorting) = of_mass - parabola(thin_air_exponent(radius))
    exponent(:, zr_speed) = parabola(thin_air_exponent(reflecting_ratio*radius))
    exponent(:, rain_evaporation) = parabola(ventilation_exponent(median_volume_ratio*radius))
    thin_air = thin_air_t(real(calibration%air%density, wp), real(exponent, sp))
  end subroutine init_thin_air

  !> As thin_air_exponent, for a drop's ventilation. It is negative: thin air ventilates less.
  elemental function ventilation_exponent(radius) result(exponent)
    real(dp), intent(in) :: radius  !< [m]
    real(dp) :: exponent
    type(air_t) :: aloft

    aloft = air_at(5.0e4_dp, 253.15_dp)
    exponent = log(ventilation(radius, aloft)/ventilation(radius, sea_level)) &
               /log(sea_level%density/aloft%density)
  end function ventilation_exponent

  !> The coefficients of the parabola that has the values y at -1, 0 and 1.
  pure function parabola(y) result(c)
    real(dp), intent(in) :: y(3)
    real(dp) :: c(0:2)

    c = [y(2), (y(3) - y(1))/2, (y(3) + y(1))/2 - y(2)]
  end function parabola

  !> ln(calibration's density/density) for each cell.
  pure subroutine find_log_density_ratio(thin_air, n, host, log_density_ratio)
    type(thin_air_t), intent(in) :: thin_air
    integer, intent(in) :: n
    type(host_block_t), intent(in) :: host
    real(sp), intent(out) :: log_density_ratio(n)
    real(sp) :: ratio(lanes)

    ratio(:n) = real(thin_air%density/max(host%term(:n, density), thinnest_air), sp)
    call quick_log_array(n, ratio, log_density_ratio)
  end subroutine find_log_density_ratio

  !> Adds the logarithm of the density factor to the values y of fitted function f.
  pure subroutine follow_density(thin_air, f, n, w, log_density_ratio, y)
    type(thin_air_t), intent(in) :: thin_air
    integer, intent(in) :: f, n
    real(sp), intent(in) :: w(n), log_density_ratio(n)
    real(sp), intent(inout) :: y(n)

    associate (c => thin_air%exponent)
      if (maxval(abs(c(:, f))) <= 0) return
      y = y + log_density_ratio*(c(0, f) + w*(c(1, f) + w*c(2, f)))
    end associate
  end subroutine follow_density
end module warmrain_thin_air
