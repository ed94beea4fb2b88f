!> The air of the kinematic column KiD (Shipway and Hill 2012), with that model's own constants.
!>
!> The potential temperature and the initial vapour are linear between three heights. The
!> temperature and the pressure stay fixed in height, and the density is 1 kg m-3. Below the ground,
!> the air is that of the ground.
module warmrain_kid_sounding
  use warmrain_constants, only: dry_gas_constant, freezing_point
  use warmrain_kinds, only: dp
  implicit none
  private
  public :: initial_vapour, temperature_and_pressure, saturation_vapour, highest_lift

  real(dp), parameter, public :: column_top = 3260  !< [m]
  real(dp), parameter :: mixed_layer_top = 740      !< [m]
  !> At the ground, at the top of the mixed layer, and at the top of the column.
  real(dp), parameter :: given_theta(3) = [297.9_dp, 297.9_dp, 312.66_dp]       !< [K]
  real(dp), parameter :: given_vapour(3) = [15.0e-3_dp, 13.8e-3_dp, 2.4e-3_dp]  !< [kg kg-1]
  real(dp), parameter :: ground_pressure = 1.0e5_dp       !< [Pa]
  real(dp), parameter :: dry_lapse_rate = 9.81_dp/1005    !< g/cp [K m-1]
  real(dp), parameter :: kappa = dry_gas_constant/1005    !< R/cp

contains

  elemental function initial_vapour(height) result(vapour)
    real(dp), intent(in) :: height  !< [m]
    real(dp) :: vapour              !< [kg kg-1]

    vapour = interpolated(given_vapour, height)
  end function initial_vapour

  !> The Exner function follows from d(exner)/dz = -g/(cp theta).
  elemental subroutine temperature_and_pressure(height, temperature, pressure)
    real(dp), intent(in) :: height                  !< [m]
    real(dp), intent(out) :: temperature, pressure  !< [K], [Pa]
    real(dp), parameter :: stability = (given_theta(3) - given_theta(2)) &
                                       /(column_top - mixed_layer_top)  ! [K m-1]
    real(dp) :: theta, exner

    theta = interpolated(given_theta, height)
    exner = 1 - dry_lapse_rate*(min(max(height, 0.0_dp), mixed_layer_top)/given_theta(1) &
                                + log(theta/given_theta(2))/stability)
    temperature = theta*exner
    pressure = ground_pressure*exner**(1/kappa)
  end subroutine temperature_and_pressure

  !> Tetens' formula [kg kg-1].
  elemental function saturation_vapour(temperature, pressure) result(vapour)
    real(dp), intent(in) :: temperature, pressure  !< [K], [Pa]
    real(dp) :: vapour

    vapour = 3.8_dp/(pressure/100*exp(-17.2693882_dp*(temperature - freezing_point) &
                                      /(temperature - 35.86_dp)) - 6.109_dp)
  end function saturation_vapour

  !> The lift that brings saturated air to the top of the column [m].
  pure function highest_lift() result(lift)
    real(dp) :: lift, temperature, pressure

    call temperature_and_pressure(column_top, temperature, pressure)
    lift = (column_top - mixed_layer_top) &
           *(saturation_vapour(temperature, pressure) - given_vapour(3)) &
           /(given_vapour(2) - given_vapour(3))
  end function highest_lift

  pure function interpolated(given, height) result(value)
    real(dp), intent(in) :: given(3), height
    real(dp) :: value

    value = given(1) &
            + (given(2) - given(1))*min(max(height, 0.0_dp), mixed_layer_top)/mixed_layer_top &
            + (given(3) - given(2))*max(height - mixed_layer_top, 0.0_dp) &
            /(column_top - mixed_layer_top)
  end function interpolated
end module warmrain_kid_sounding
