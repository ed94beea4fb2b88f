!> The evaporation of one drop, and the moist air around it.
!>
!>     dm/dt = -4 pi r f G (1 - RH)
!>
!> The ventilation factor f follows the drop's fall, and so belongs to the air of its fall speed.
!> For bins that is the kernel's air, and a cell's own air enters through G (1 - RH) alone.
module warmrain_drop_evaporation
  use warmrain_air, only: air_t
  use warmrain_constants, only: freezing_point
  use warmrain_fall_speed, only: fall_speed
  use warmrain_kinds, only: dp, wp
  use warmrain_vector_math, only: exp_array
  implicit none
  private
  public :: ventilation, saturation_pressures, latent_heat, growth_coefficients

  real(dp), parameter, public :: vapour_gas_constant = 461.5_dp  !< [J kg-1 K-1]
  real(dp), parameter, public :: heat_capacity = 1005            !< of air [J kg-1 K-1]

  !> For a large drop, f = diffusive_part + ventilated_part Re**(1/2). The 0.62 is the Schmidt
  !> number of water vapour in air, which hardly varies.
  real(dp), parameter :: schmidt_root = 0.62_dp**(1.0_dp/3)
  real(dp), parameter, public :: diffusive_part = 0.78_dp, ventilated_part = 0.308_dp*schmidt_root

  !> Bolton's (1980) fit is es = 611.2 Pa exp(a t/(t + b)), with t in Celsius.
  real(wp), parameter, public :: bolton_a = 17.67_wp, bolton_b = 243.5_wp

contains

  !> The factor f of Beard and Pruppacher (1971) and Pruppacher and Rasmussen (1979).
  elemental function ventilation(radius, air) result(f)
    real(dp), intent(in) :: radius  !< [m]
    type(air_t), intent(in) :: air
    real(dp) :: f, root_reynolds

    root_reynolds = sqrt(2*radius*fall_speed(radius, air)*air%density/air%viscosity)
    if (schmidt_root*root_reynolds < 1.4_dp) then
      f = 1 + 0.108_dp*(schmidt_root*root_reynolds)**2
    else
      f = diffusive_part + ventilated_part*root_reynolds
    end if
  end function ventilation

  !> Over liquid water.
  pure subroutine saturation_pressures(n, temperature, es)
    integer, intent(in) :: n
    real(wp), intent(in) :: temperature(n)  !< [K]
    real(wp), intent(out) :: es(n)          !< [Pa]
    integer, parameter :: piece = 200  !< bounds the work space
    real(wp) :: celsius(piece), exponent(piece)
    integer :: first, m

    do first = 1, n, piece
      m = min(piece, n - first + 1)
      celsius(:m) = temperature(first:first + m - 1) - real(freezing_point, wp)
      exponent(:m) = bolton_a*celsius(:m)/(celsius(:m) + bolton_b)
      call exp_array(m, exponent, es(first:))
    end do
    es = 611.2_wp*es
  end subroutine saturation_pressures

  !> Of evaporation [J kg-1].
  elemental function latent_heat(temperature) result(heat)
    real(wp), intent(in) :: temperature  !< [K]
    real(wp) :: heat

    heat = 2.501e6_wp - 2370*(temperature - real(freezing_point, wp))
  end function latent_heat

  !> G, for which 1/G is the sum of the resistances to the diffusion of vapour and of heat:
  !>
  !>     1/G = Rv T/(Dv es) + L/(K T) (L/(Rv T) - 1)
  pure subroutine growth_coefficients(n, temperature, pressure, es, g)
    integer, intent(in) :: n
    real(wp), intent(in) :: temperature(n), pressure(n)  !< [K], [Pa]
    real(wp), intent(in) :: es(n)  !< from saturation_pressures [Pa]
    real(wp), intent(out) :: g(n)  !< [kg m-1 s-1]
    real(wp), parameter :: rv = real(vapour_gas_constant, wp), t0 = real(freezing_point, wp)
    real(wp) :: diffusivity   ! Dv of vapour, times the pressure [Pa m2 s-1]
    real(wp) :: conductivity  ! K of air [W m-1 K-1]
    real(wp) :: warmth, heat
    integer :: i

    do i = 1, n
      associate (t => temperature(i))
        ! Dv goes as (T/T0)**1.94. The series for the power -0.06 is good to 2e-4 from 230 to 330 K.
        warmth = t*(1/t0) - 1
        diffusivity = (2.11e-5_wp*101325)*((1 + warmth)*(1 + warmth)) &
                      *(1 - warmth*(0.06_wp - 0.0318_wp*warmth))
        conductivity = 4.1868e-3_wp*(5.69_wp + 0.017_wp*(t - t0))
        heat = latent_heat(t)
        g(i) = 1/(rv*t*pressure(i)/(diffusivity*es(i)) &
                  + heat*(heat - rv*t)/(conductivity*rv*(t*t)))
      end associate
    end do
  end subroutine growth_coefficients
end module warmrain_drop_evaporation
