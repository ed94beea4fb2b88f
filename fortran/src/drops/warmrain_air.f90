!> The properties of air that set a drop's fall speed.
module warmrain_air
  use warmrain_constants, only: dry_gas_constant, freezing_point, surface_air_density
  use warmrain_kinds, only: dp
  use warmrain_settings, only: get_setting, is_given, rule_t, settings_t
  implicit none
  private
  public :: air_at, air_from

  !> The default is air at sea level, with the viscosity of 20 C.
  type, public :: air_t
    real(dp) :: density = surface_air_density      !< [kg m-3]
    real(dp) :: viscosity = 1.818e-5_dp            !< dynamic [kg m-1 s-1]
    real(dp) :: kinematic_viscosity = 1.461e-5_dp  !< for turbulence [m2 s-1]
    real(dp) :: free_path = 6.62e-8_dp             !< mean free path of its molecules [m]
    real(dp) :: surface_tension = 0.073_dp         !< of water against this air [N m-1]
  end type air_t

  type(air_t), parameter, public :: sea_level = air_t()

  !> The settings that describe the air. If the caller gives neither, the air is sea_level.
  type(rule_t), parameter, public :: air_rules(*) = [ &
    rule_t("pressure", 101325.0_dp, 1.0e4_dp, 1.2e5_dp, "Pa"), &
    rule_t("temperature", 293.15_dp, 200.0_dp, 330.0_dp, "K")]

contains

  !> The properties of dry air (Beard 1976; Pruppacher and Klett 1997, chapters 5 and 10).
  elemental function air_at(pressure, temperature) result(air)
    real(dp), intent(in) :: pressure, temperature  !< [Pa], [K]
    type(air_t) :: air
    real(dp) :: celsius

    celsius = temperature - freezing_point
    air%density = pressure/(dry_gas_constant*temperature)
    air%viscosity = 1.0e-5_dp*(1.718_dp + 0.0049_dp*celsius - 1.2e-5_dp*min(celsius, 0.0_dp)**2)
    air%kinematic_viscosity = air%viscosity/air%density
    air%free_path = sea_level%free_path*(air%viscosity/sea_level%viscosity)*(101325/pressure) &
                    *sqrt(temperature/293.15_dp)
    air%surface_tension = 0.0761_dp - 1.55e-4_dp*celsius
  end function air_at

  pure function air_from(settings) result(air)
    type(settings_t), intent(in) :: settings
    type(air_t) :: air
    real(dp) :: pressure, temperature

    air = sea_level
    if (.not. (is_given(settings, "pressure") .or. is_given(settings, "temperature"))) return
    call get_setting(settings, "pressure", pressure)
    call get_setting(settings, "temperature", temperature)
    air = air_at(pressure, temperature)
  end function air_from
end module warmrain_air
