!> Terminal fall speed of water drops in still air (Beard 1976).
module warmrain_fall_speed
  use warmrain_air, only: air_at, air_t, sea_level
  use warmrain_constants, only: gravity, water_density
  use warmrain_kinds, only: dp
  implicit none
  private
  public :: fall_speed, thin_air_exponent

  !> Beard's polynomials. For a rigid sphere, the first gives ln(Reynolds number) from ln(Davies
  !> number). For a flattened drop, the second takes the Bond and physical property numbers.
  real(dp), parameter :: sphere_fit(*) = [-3.18657_dp, 0.992696_dp, -1.53193e-3_dp, &
                         -9.87059e-4_dp, -5.78878e-4_dp, 8.55176e-5_dp, -3.27815e-6_dp]
  real(dp), parameter :: flattened_fit(*) = [-5.00015_dp, 5.23778_dp, -2.04914_dp, &
                         0.475294_dp, -5.42819e-2_dp, 2.38449e-3_dp]

contains

  elemental function fall_speed(radius, air) result(speed)
    real(dp), intent(in) :: radius  !< [m]
    type(air_t), intent(in) :: air
    real(dp) :: speed               !< [m s-1]
    real(dp) :: r, net_weight, davies, bond, property_root, reynolds

    r = min(radius, 3.5e-3_dp)  ! larger drops fall no faster
    ! Weight less buoyancy, per volume of water [N m-3].
    net_weight = (water_density - air%density)*gravity
    if (r <= 9.5e-6_dp) then  ! Stokes' law, with a correction for slip
      speed = 2*net_weight*r*(r + 1.255_dp*air%free_path)/(9*air%viscosity)
      return
    else if (r <= 535.0e-6_dp) then  ! a rigid sphere
      davies = 32*air%density*net_weight*r**3/(3*air%viscosity**2)
      reynolds = (1 + 1.255_dp*air%free_path/r)*exp(polynomial(sphere_fit, log(davies)))
    else  ! a flattened drop
      bond = 16*net_weight*r**2/(3*air%surface_tension)
      property_root = (air%surface_tension**3*air%density**2 &
                       /(air%viscosity**4*net_weight))**(1.0_dp/6)
      reynolds = property_root*exp(polynomial(flattened_fit, log(bond*property_root)))
    end if
    speed = air%viscosity*reynolds/(2*air%density*r)
  end function fall_speed

  !> The exponent e for which a drop's fall speed goes as density**(-e), between sea level and air
  !> of 500 hPa and 253 K.
  elemental function thin_air_exponent(radius) result(exponent)
    real(dp), intent(in) :: radius  !< [m]
    real(dp) :: exponent
    type(air_t) :: aloft

    aloft = air_at(5.0e4_dp, 253.15_dp)
    exponent = log(fall_speed(radius, aloft)/fall_speed(radius, sea_level)) &
               /log(sea_level%density/aloft%density)
  end function thin_air_exponent

  pure function polynomial(coefficients, x) result(total)
    real(dp), intent(in) :: coefficients(:), x
    real(dp) :: total
    integer :: i

    total = 0
    do i = size(coefficients), 1, -1
      total = total*x + coefficients(i)
    end do
  end function polynomial
end module warmrain_fall_speed
