!> Warm-rain collision and coalescence: the one module that a host uses.
!> These names are the whole Fortran interface; the other modules may change in any release.
module warmrain
  use warmrain_bin_solver, only: &
    warmrain_bin_solver_t => bin_solver_t, &
    warmrain_init_bin_solver => init_bin_solver, &
    warmrain_bin_masses => bin_masses, &
    warmrain_bin_add_gamma => bin_add_gamma, &
    warmrain_bin_add_lognormal => bin_add_lognormal, &
    warmrain_bin_add_drops => bin_add_drops, &
    warmrain_bin_step => bin_step, &
    warmrain_bin_moments => bin_moments, &
    warmrain_bin_process_rates => bin_process_rates
  use warmrain_cell_ranks, only: &
    warmrain_step => step, &
    warmrain_tendencies => tendencies, &
    warmrain_fall_speeds => fall_speeds, &
    warmrain_evaporation => evaporation, &
    warmrain_condense => condense, &
    warmrain_dbz => dbz, &
    warmrain_effective_radius => effective_radius, &
    warmrain_assume_third_moments => assume_third_moments
  use warmrain_column_ranks, only: &
    warmrain_step_column => step_column, &
    warmrain_sediment => sediment
  use warmrain_host_shapes, only: &
    warmrain_nu_from_diameter_gamma => nu_from_diameter_gamma, &
    warmrain_nu_from_lognormal => nu_from_lognormal
  use warmrain_time_matching, only: &
    warmrain_equivalent_nu => equivalent_nu
  use warmrain_jump_ranks, only: &
    warmrain_jump => jump
  use warmrain_kernels, only: &
    warmrain_kernel_t => kernel_t, &
    warmrain_init_kernel => init_kernel, &
    warmrain_init_table_kernel => init_table_kernel, &
    warmrain_set_efficiency => set_efficiency, &
    warmrain_set_enhancement => set_enhancement, &
    warmrain_kernel_value => kernel_value
  use warmrain_kinds, only: &
    warmrain_wp => wp, &
    warmrain_dp => dp, &
    warmrain_i8 => i8
  use warmrain_processes, only: &
    warmrain_autoconversion_mass => autoconversion_mass, &
    warmrain_accretion_mass => accretion_mass, &
    warmrain_autoconversion_cloud_number => autoconversion_cloud_number, &
    warmrain_accretion_cloud_number => accretion_cloud_number, &
    warmrain_self_collection_cloud_number => self_collection_cloud_number, &
    warmrain_autoconversion_rain_number => autoconversion_rain_number, &
    warmrain_self_collection_rain_number => self_collection_rain_number, &
    warmrain_breakup_rain_number => breakup_rain_number, &
    warmrain_adjustment_mass => adjustment_mass, &
    warmrain_adjustment_rain_number => adjustment_rain_number, &
    warmrain_process_count => process_count
  use warmrain_schemes, only: &
    warmrain_scheme_t => scheme_t, &
    warmrain_init_scheme => init_scheme
  use warmrain_settings, only: &
    warmrain_setting_t => setting_t
  use warmrain_status, only: &
    warmrain_message_length => message_length, &
    warmrain_ok => status_ok, &
    warmrain_bad_argument => status_bad_argument, &
    warmrain_bad_shape => status_bad_shape, &
    warmrain_not_initialised => status_not_initialised, &
    warmrain_not_finite => status_not_finite, &
    warmrain_out_of_range => status_out_of_range, &
    warmrain_bad_kernel => status_bad_kernel, &
    warmrain_bad_calibration => status_bad_calibration, &
    warmrain_too_large => status_too_large, &
    warmrain_suspect_units => status_suspect_units, &
    warmrain_top_bin => status_top_bin, &
    warmrain_other_kernel => status_other_kernel, &
    warmrain_upside_down => status_upside_down, &
    warmrain_lost_accuracy => status_lost_accuracy
  implicit none
  public

  !> Positions along the last dimension of `third_moment_rates`. They follow warmrain_processes.
  integer, parameter :: warmrain_self_collection_tail = 1
  integer, parameter :: warmrain_autoconversion_tail = 2
  integer, parameter :: warmrain_accretion_tail = 3
  integer, parameter :: warmrain_autoconversion_zr = 4
  integer, parameter :: warmrain_accretion_zr = 5
  integer, parameter :: warmrain_self_collection_zr = 6
  integer, parameter :: warmrain_breakup_zr = 7
  integer, parameter :: warmrain_adjustment_tail = 8
  integer, parameter :: warmrain_adjustment_zr = 9
  integer, parameter :: warmrain_evaporation_zr = 10
  integer, parameter :: warmrain_third_process_count = 10
end module warmrain
