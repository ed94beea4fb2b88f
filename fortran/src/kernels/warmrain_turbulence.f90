!> The geometric collision kernel of settling drops in turbulence (Ayala, Rosa and Wang 2008).
module warmrain_turbulence
  use warmrain_air, only: air_rules, air_t
  use warmrain_constants, only: gravity, pi
  use warmrain_fall_speed, only: fall_speed
  use warmrain_gravitational, only: swept_volume
  use warmrain_kinds, only: dp
  use warmrain_settings, only: rule_t
  implicit none
  private
  public :: turbulent_swept_volume, turbulent_flow, relative_speed, clustering

  real(dp), parameter, public :: max_dissipation = 1.0_dp  !< [m2 s-3]
  type(rule_t), parameter, public :: turbulent_rules(*) = [ &
    rule_t("dissipation", 0.0_dp, 0.0_dp, max_dissipation, "m2 s-3"), &
    rule_t("rms_speed", 0.0_dp, 0.0_dp, 20.0_dp, "m s-1"), &
    air_rules]

  !> The scales of the turbulence. Its velocity correlations in time and in space are each a
  !> weighted sum of two exponentials.
  type, public :: flow_t
    real(dp) :: gravity  !< [m s-2]
    real(dp) :: rms_speed  !< [m s-1]
    real(dp) :: kolmogorov_time  !< [s]
    real(dp) :: kolmogorov_length  !< [m]
    real(dp) :: reynolds  !< the Reynolds number on the Taylor microscale
    real(dp) :: acceleration  !< a0, the variance of acceleration in Kolmogorov units
    real(dp) :: time(2), time_weight(2)  !< decay times [s] and weights of the correlation in time
    real(dp) :: length(2), length_weight(2)  !< decay lengths [m] and weights of that in space
  end type flow_t

contains

  !> The kernel for a collision efficiency of 1. The theory needs a Taylor Reynolds number above 60,
  !> so from 130 down to 65 the result is blended into the still-air kernel.
  elemental function turbulent_swept_volume(large, small, dissipation, rms_speed, air) &
    result(rate)
    real(dp), intent(in) :: large, small  !< radii [m]
    real(dp), intent(in) :: dissipation   !< [m2 s-3]
    real(dp), intent(in) :: rms_speed     !< [m s-1], or 0 to derive it from the dissipation rate
    type(air_t), intent(in) :: air
    real(dp) :: rate                      !< [m3 s-1]
    real(dp) :: speed, blend, v1, v2
    type(flow_t) :: flow

    rate = swept_volume(large, small, air)
    if (dissipation < 1.0e-30_dp) return
    speed = rms_speed
    if (speed <= 0) speed = 2.02_dp*(dissipation/0.04_dp)**(1.0_dp/3)
    blend = min(taylor_reynolds(dissipation, speed, air%kinematic_viscosity)/65 - 1, 1.0_dp)
    if (blend <= 0) return
    flow = turbulent_flow(dissipation, speed, gravity, air%kinematic_viscosity)
    v1 = max(fall_speed(large, air), fall_speed(small, air))
    v2 = min(fall_speed(large, air), fall_speed(small, air))
    rate = (1 - blend)*rate + blend*2*pi*(large + small)**2 &
           *relative_speed(flow, large + small, v1, v2)*clustering(flow, large + small, v1, v2)
  end function turbulent_swept_volume

  elemental function taylor_reynolds(dissipation, rms_speed, viscosity) result(reynolds)
    real(dp), intent(in) :: dissipation, rms_speed, viscosity
    real(dp) :: reynolds

    reynolds = rms_speed**2*sqrt(15/(viscosity*dissipation))
  end function taylor_reynolds

  pure function turbulent_flow(dissipation, rms_speed, g, viscosity) result(flow)
    real(dp), intent(in) :: dissipation  !< [m2 s-3]
    real(dp), intent(in) :: rms_speed    !< [m s-1]
    real(dp), intent(in) :: g            !< [m s-2]
    real(dp), intent(in) :: viscosity    !< kinematic [m2 s-1]
    type(flow_t) :: flow
    real(dp) :: taylor_length, taylor_time, eddy_time, eddy_length

    flow%gravity = g
    flow%rms_speed = rms_speed
    flow%kolmogorov_time = sqrt(viscosity/dissipation)
    flow%kolmogorov_length = sqrt(viscosity*flow%kolmogorov_time)
    flow%reynolds = taylor_reynolds(dissipation, rms_speed, viscosity)
    flow%acceleration = (11 + 7*flow%reynolds)/(205 + flow%reynolds)
    taylor_length = rms_speed*sqrt(15*viscosity/dissipation)
    taylor_time = flow%kolmogorov_time*sqrt(2*flow%reynolds/(sqrt(15.0_dp)*flow%acceleration))
    eddy_time = rms_speed**2/dissipation
    eddy_length = rms_speed**3/(2*dissipation)
    call two_exponentials(eddy_time, 2*(taylor_time/eddy_time)**2, flow%time, flow%time_weight)
    call two_exponentials(eddy_length, 4*(taylor_length/eddy_length)**2, flow%length, &
                          flow%length_weight)
  end function turbulent_flow

  !> The two exponentials of a correlation. With p = sqrt(1 - deficit), their scales are (1 +- p)/2
  !> times the outer scale, and their weights are +-(1 +- p)/(2 p).
  pure subroutine two_exponentials(outer_scale, deficit, scales, weights)
    real(dp), intent(in) :: outer_scale, deficit
    real(dp), intent(out) :: scales(2), weights(2)
    real(dp) :: p

    p = sqrt(1 - deficit)
    scales = outer_scale*[1 + p, deficit/(1 + p)]/2
    weights = [1 + p, -deficit/(1 + p)]/(2*p)
  end subroutine two_exponentials

  !> Mean radial relative speed at contact [m s-1].
  pure function relative_speed(flow, contact, v1, v2) result(speed)
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: contact  !< sum of the radii [m]
    real(dp), intent(in) :: v1, v2   !< fall speeds, v1 >= v2 [m s-1]
    real(dp) :: speed, variance, correlation, t, length, g
    integer :: a, b

    g = flow%gravity
    correlation = sum(flow%length_weight*exp(-contact/flow%length))
    variance = 0
    do b = 1, 2
      do a = 1, 2
        t = flow%time(a)
        length = flow%length(b)
        variance = variance + flow%time_weight(a)*flow%length_weight(b) &
                   *(variance_term(v1, g, t, length) + variance_term(v2, g, t, length) &
                     - 2*correlation*covariance_term(v1, v2, g, t, length))
      end do
    end do
    speed = sqrt((2/pi)*(max(flow%rms_speed**2*variance, 0.0_dp) + (pi/8)*(v1 - v2)**2))
  end function relative_speed

  !> One term of a drop's velocity variance: the paper's Psi divided by the drop's response time
  !> v/g. The arguments t and length are the scales of one exponential in time and one in space.
  pure function variance_term(v, g, t, length) result(term)
    real(dp), intent(in) :: v, g, t, length
    real(dp) :: term, a

    a = g/v + 1/t + v/length
    term = (g/v)*(1/a - v/(2*length*a**2))
  end function variance_term

  !> One term of the covariance of two drops' velocities: the paper's Phi divided by both response
  !> times. Phi is smooth where the m of function phi passes through zero, but its terms are
  !> singular there, so it is interpolated across that point.
  pure function covariance_term(v1, v2, g, t, length) result(term)
    real(dp), intent(in) :: v1, v2, g, t, length
    real(dp), parameter :: gap = 1.0e-3_dp
    real(dp) :: term, pole, offset

    pole = v2/(g/v2 + 1/t)
    offset = (length/pole - 1)/gap
    if (abs(offset) < 1) then
      term = ((1 - offset)*phi(v1, v2, g, t, pole*(1 - gap)) &
              + (1 + offset)*phi(v1, v2, g, t, pole*(1 + gap)))/2
    else
      term = phi(v1, v2, g, t, length)
    end if
    term = term*(g/v1)*(g/v2)
  end function covariance_term

  pure function phi(v1, v2, g, t, length) result(total)
    real(dp), intent(in) :: v1, v2, g, t, length
    real(dp) :: total, p, q, m, s, u

    p = v1/length + g/v1 + 1/t
    q = v2/length + g/v2 + 1/t
    m = v2/length - g/v2 - 1/t
    s = (v1 - v2)/length + g/v1 + g/v2
    u = g/v1 - 1/t + (g/v2 + 1/t)*v1/v2
    total = ((1/m - 1/p)*(v1 - v2)/s**2 + (4/(m*q) - 1/q**2 - 1/m**2)*v2/u &
             + (2*length/p - 2*length/m - v1/p**2 + v2/m**2)/s)/(2*length)
  end function phi

  !> The radial distribution function at contact, g12: the factor by which clustering raises the
  !> density of pairs. c1 and the core radius rc are the paper's fits.
  pure function clustering(flow, contact, v1, v2) result(g12)
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: contact  !< sum of the radii [m]
    real(dp), intent(in) :: v1, v2   !< fall speeds, v1 >= v2 [m s-1]
    real(dp) :: g12, stokes, stokes_gap, settling, stokes_fit, c1, rc_squared

    stokes = v1/(flow%gravity*flow%kolmogorov_time)
    stokes_gap = (v1 - v2)/(flow%gravity*flow%kolmogorov_time)
    settling = flow%gravity*flow%kolmogorov_time**2/flow%kolmogorov_length
    stokes_fit = stokes*(5.3406_dp + stokes*(-4.2942_dp + stokes*(1.5275_dp - 0.1988_dp*stokes)))
    c1 = max(stokes_fit, 0.0_dp)/settling**(0.1886_dp*exp(20.306_dp/flow%reynolds))
    rc_squared = flow%kolmogorov_length**2*stokes_gap*20.115_dp &
                 *sqrt((flow%acceleration + (pi/8)*settling**2)/flow%reynolds)
    g12 = max(((flow%kolmogorov_length**2 + rc_squared)/(contact**2 + rc_squared))**(c1/2), 1.0_dp)
  end function clustering
end module warmrain_turbulence
